/** The dashboard's one script. It works the copy buttons and the box that ticks all, drops the second click of a double click, and keeps each element with an id and `data-live` up to date. */
export const LIVE_SCRIPT = `
addEventListener('click', async ({ target }) => {
  const button = target.closest('.copyable > button')
  if (!button) return
  const text = button.previousElementSibling
  const say = (word) => {
    button.textContent = word
    button.ariaLabel &&= button.ariaLabel.replace(/^\\S+/, word)
  }
  try {
    await navigator.clipboard.writeText(text.textContent)
    say('Copied')
  } catch {
    getSelection().selectAllChildren(text)
    say('Selected')
  }
  setTimeout(say, 2000, 'Copy')
})

addEventListener('change', ({ target }) => {
  if (!target.matches('[data-ticks-all]')) return
  for (const box of target.form.querySelectorAll('td [type=checkbox]')) box.checked = target.checked
})

// The server would refuse the second, and the browser would then show that in place of the first's result.
const sentAt = new WeakMap()
addEventListener('submit', (event) => {
  if (event.target.method !== 'post') return
  if (Date.now() - sentAt.get(event.target) < 5000) return event.preventDefault()
  sentAt.set(event.target, Date.now())
})

const contentOf = (element) => element.outerHTML.replace(/name="once" value="\\w+"/g, '')
const regions = () => [...document.querySelectorAll('[id][data-live]')]
async function refresh() {
  const query = regions().map(({ dataset }) => dataset.live).find((value) => value.startsWith('?'))
  const reply = await fetch(query ?? location.href, { redirect: 'manual' })
  if (reply.status >= 500) return
  if (!reply.ok) return location.replace(location.href.split('#')[0])
  const page = new DOMParser().parseFromString(await reply.text(), 'text/html')
  for (const region of regions()) {
    const fresh = page.getElementById(region.id)
    const isInUse = region.contains(document.activeElement) || (String(getSelection()) && getSelection().containsNode(region, true))
    if (!fresh || isInUse || contentOf(fresh) === contentOf(region)) continue
    if (fresh.hasAttribute('data-live')) region.dataset.live = fresh.dataset.live
    else delete region.dataset.live
    region.replaceChildren(...fresh.childNodes)
  }
}
async function poll() {
  await new Promise((resolve) => setTimeout(resolve, 2000))
  if (!document.hidden) await refresh().catch(() => {})
  if (regions().length > 0) poll()
}
if (regions().length > 0) poll()
`
