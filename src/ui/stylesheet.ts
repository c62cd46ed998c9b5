import { type Brand, textOnAccent } from './brand.ts'

// Text never takes the accent colour, so any accent stays readable. Panels may use these classes too.
export const stylesheet = (brand: Brand): string => `
:root {
  color-scheme: light dark;
  --accent: ${brand.accentColor}; --on-accent: ${textOnAccent(brand)};
  --page: #f6f6f8; --card: #fff; --sunken: #f1f1f4; --line: #dfdfe6; --text: #1b1b22; --muted: #5a5a68;
  --good: #166534; --warn: #854d0e; --bad: #b91c1c; --mark: var(--accent);
  --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #121217; --card: #1b1b22; --sunken: #25252e; --line: #34343f; --text: #ededf2; --muted: #a5a5b4;
    --good: #6ee7a0; --warn: #fcd34d; --bad: #fca5a5; --mark: color-mix(in srgb, var(--accent) 65%, #fff);
  }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--text); font: 15px/1.55 system-ui, sans-serif; }
h1, h2, p, dl, dd, ol, ul, pre, fieldset { margin: 0; padding: 0; }
h1 { font-size: 1.6rem; line-height: 1.25; letter-spacing: -.02em; }
h2 { font-size: 1.05rem; }
h1, p, dd, li, td, summary { overflow-wrap: anywhere; }
a { color: inherit; text-decoration-color: var(--mark); text-underline-offset: .2em; }
:focus-visible { outline: 2px solid var(--mark); outline-offset: 2px; }
code, pre, .lines { font: .85rem/1.6 var(--mono); }
pre, .lines { padding: .75rem 1rem; border-radius: .5rem; background: var(--sunken); white-space: pre-wrap; }
pre { word-break: break-all; user-select: all; }
.copyable { display: flex; align-items: start; gap: .5rem; }
.copyable pre { flex: 1; min-width: 0; }
.copyable button { min-width: 4.75rem; margin-top: .5rem; }
@media (scripting: none) { .copyable button, label:has([data-ticks-all]) { display: none; } }
.lines { list-style: none; }
.lines li + li { border-top: 1px solid var(--line); }
.lines li { padding: .15rem 0; }
.lines + a { display: inline-block; margin-top: .75rem; }
.muted, dt, th { color: var(--muted); }
.good { color: var(--good); } .warn { color: var(--warn); } .bad { color: var(--bad); }
.skip:not(:focus) { position: absolute; clip-path: inset(50%); width: 1px; height: 1px; overflow: hidden; }

header { background: var(--card); border-bottom: 1px solid var(--line); }
.bar, main { max-width: 62rem; margin: auto; padding: .75rem 1rem; }
.bar, .title { display: flex; align-items: center; gap: .5rem 1rem; }
.bar { white-space: nowrap; }
.title { flex-wrap: wrap; }
.bar form { margin-left: auto; display: flex; align-items: center; gap: .75rem; }
.brand { display: flex; align-items: center; gap: .5rem; font-weight: 700; text-decoration: none; }
.brand span { display: grid; place-items: center; width: 1.75rem; height: 1.75rem; border-radius: .5rem;
  background: var(--accent); color: var(--on-accent); }
.switcher { position: relative; min-width: 0; }
.switcher summary { display: block; padding: .2rem .65rem; border: 1px solid var(--line); border-radius: .5rem;
  overflow: hidden; text-overflow: ellipsis; }
.switcher summary::after { content: ' ▾' / ''; }
summary { cursor: pointer; }
.switcher ul { position: absolute; z-index: 1; width: 13rem; padding: .35rem; list-style: none; white-space: normal;
  margin-top: .25rem; background: var(--card); border: 1px solid var(--line); border-radius: .5rem; box-shadow: 0 8px 24px #0002; }
.switcher a { display: block; padding: .45rem .6rem; border-radius: .35rem; text-decoration: none; }
.switcher a:hover, .switcher [aria-current] { background: var(--sunken); }

main { padding-block: 1.75rem 4rem; }
main, .card, .stack { display: grid; grid-template-columns: minmax(0, 1fr); gap: 1rem; }
.tabs { display: flex; gap: 1.25rem; overflow-x: auto; box-shadow: inset 0 -1px var(--line); }
.tabs a { padding: .55rem 0; border-bottom: 2px solid transparent; color: var(--muted); outline-offset: -2px;
  text-decoration: none; white-space: nowrap; }
.tabs a:hover, .tabs [aria-current] { color: var(--text); }
.tabs a[aria-current] { border-color: var(--mark); font-weight: 600; }
.card { padding: 1.25rem; background: var(--card); border: 1px solid var(--line); border-radius: .75rem; }
.card > .button, .card > button, .stack > button { justify-self: start; }
.narrow { width: 100%; max-width: 34rem; margin: 8vh auto; }
.notice { padding: .75rem 1rem; border: 1px solid var(--line); border-left: 4px solid; border-radius: .5rem;
  background: var(--card); }
.empty { padding: 1.5rem 1rem; color: var(--muted); text-align: center; }
.badge { padding: .1rem .6rem; border: 1px solid; border-radius: 1rem; font-size: .8rem; font-weight: 600;
  white-space: nowrap; }
.facts { display: flex; flex-wrap: wrap; gap: 1rem 3rem; }
dt, th { font-size: .8rem; font-weight: 500; }
.figure { font-size: 1.75rem; font-weight: 650; letter-spacing: -.02em; }
.spread { justify-content: space-between; }
.block { display: block; }
.aside { margin-left: auto; }
.plot { display: grid; grid-template-columns: auto minmax(0, 1fr); gap: .25rem .6rem; margin-top: .5rem; font-size: .75rem; }
.chart { width: 100%; height: 9rem; border-bottom: 1px solid var(--muted); fill: var(--mark); overflow: visible; }
.chart path { stroke: var(--line); vector-effect: non-scaling-stroke; }
.y-axis { display: flex; flex-direction: column; justify-content: space-between; margin-block: -.5em; line-height: 1;
  text-align: right; }
.x-axis { display: flex; grid-column: 2; }
.x-axis span { display: flex; flex: 1; justify-content: center; min-width: 0; }
.columns { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(20rem, 100%), 1fr)); gap: 1rem; align-items: start; }
td form { display: inline-block; }
td button, td .button { white-space: nowrap; }
.allowances { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(18rem, 100%), 1fr)); gap: 1rem 3rem; }
meter { display: block; width: 100%; height: 1.1rem; }
meter::-webkit-meter-bar { border-color: var(--line); background: var(--sunken); }
meter::-webkit-meter-optimum-value { background: var(--mark); }

table { width: 100%; border-collapse: collapse; }
th, td { padding: .55rem 1rem .55rem 0; text-align: left; }
td { border-top: 1px solid var(--line); }
th:last-child, td:last-child { padding-right: 0; }
.numeric th:last-child, .numeric td:last-child { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap; }
td.whole { overflow-wrap: normal; }
td time { white-space: nowrap; }
@media (max-width: 40rem) {
  .who, thead { display: none; }
  tr, td { display: block; }
  tr { padding: .6rem 0; border-top: 1px solid var(--line); }
  td { display: flex; justify-content: space-between; gap: 1rem; padding: .15rem 0; border: 0; text-align: right; }
  td::before { content: attr(data-label); color: var(--muted); white-space: nowrap; }
  .pairs tbody tr { display: flex; justify-content: space-between; gap: 1rem; }
  .pairs td { text-align: left; }
  .pairs td::before { content: none; }
  .card { padding: 1rem; }
  .bar { gap: .5rem; }
  .tabs { flex-wrap: wrap; gap: 0 min(1.8vw, 1.25rem); font-size: clamp(.72rem, 3.2vw, .95rem); }
  .tabs a { flex: auto; padding-block: .8rem; text-align: center; }
  .switcher ul { left: 50%; translate: -50%; }
}

label { display: grid; gap: .25rem; font-size: .875rem; }
.choice { display: flex; align-items: baseline; gap: .6rem; padding: .45rem 0; font-size: inherit; }
.inline { display: flex; flex-wrap: wrap; align-items: end; gap: .75rem; }
.wide { flex: 1 1 14rem; }
fieldset { border: 0; min-width: 0; }
input, select, textarea, button, .button { padding: .45rem .75rem; border: 1px solid var(--line);
  border-radius: .5rem; background: var(--card); color: inherit; font: inherit; font-size: 15px; max-width: 100%; }
input, select, textarea { border-color: color-mix(in srgb, var(--muted) 65%, var(--card)); }
input:not([type=checkbox], [type=radio]), select { height: 2.5rem; min-width: 0; }
input, progress { accent-color: var(--accent); }
button, .button { display: inline-block; background: var(--sunken); font-weight: 600; text-decoration: none; cursor: pointer; }
button:hover, .button:hover { border-color: var(--muted); }
.primary { border-color: var(--accent); background: var(--accent); color: var(--on-accent); }
.small { padding: .2rem .65rem; font-size: .85rem; }
`
