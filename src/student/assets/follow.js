// Brings a waiting result up to date in place, so that the focus and the scroll position stay.
const RETRY_SECONDS = 5;
const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

async function update() {
  const response = await fetch(location.pathname);
  if (response.status >= 500) return RETRY_SECONDS;
  if (!response.ok) return location.reload();
  const fresh = new DOMParser().parseFromString(await response.text(), 'text/html');
  for (const part of document.querySelectorAll('[data-live]')) {
    const next = fresh.getElementById(part.id);
    if (!next.isEqualNode(part)) part.replaceChildren(...next.childNodes);
  }
  document.title = fresh.title;
  return fresh.body.dataset.refresh;
}

for (let seconds = document.body.dataset.refresh; seconds; ) {
  await pause(seconds);
  seconds = await update().catch(() => RETRY_SECONDS);
}
