"""Logs awkward values through python-json-logger, in the set-up that the argument names."""
import logging
import sys

from pythonjsonlogger.jsonlogger import JsonFormatter

USUAL = "%(asctime)s %(levelname)s %(name)s %(message)s"
SET_UPS = {
    "asctime": lambda: JsonFormatter(USUAL),
    "an offset": lambda: JsonFormatter(USUAL, datefmt="%Y-%m-%dT%H:%M:%S%z"),
    "created": lambda: JsonFormatter(USUAL + " %(created)f %(msg)s"),
    "timestamp": lambda: JsonFormatter(USUAL, timestamp=True),
    "numeric levels": lambda: JsonFormatter("%(created)f %(levelno)s %(message)s"),
    "renamed fields": lambda: JsonFormatter(
        "%(levelname)s %(message)s", rename_fields={"levelname": "severity"}, timestamp="@timestamp"
    ),
    "indentation": lambda: JsonFormatter(USUAL, timestamp=True, json_indent=2),
}

handler = logging.StreamHandler(sys.stdout)
handler.setFormatter(SET_UPS[sys.argv[1]]())
logging.basicConfig(level=logging.DEBUG, handlers=[handler])
log = logging.getLogger("shop")

log.debug("café %s", "🙂")
log.info("two\nlines")
log.log(25, "between levels")
log.warning("odd numbers", extra={"id": 2**64, "ratio": float("nan"), "limit": float("-inf")})
log.info("own fields", extra={"time": "2020-01-01T00:00:00Z", "date": "2020-01-01"})
log.info({"message": "a dict", "user": 7})
try:
    1 / 0
except ZeroDivisionError:
    log.exception("declined")
log.critical("x" * 300_000)
