// Fetches the page again and again, and marks it as stale once what it shows is too old.
const EVERY_MS = 2000;
const PATIENCE_MS = 6000;
let freshUntil = 0;

function noteFreshness() {
  freshUntil = Date.now() + 1000 * Number(document.getElementById("board").dataset.freshS);
}

function markIfStale() {
  document.body.classList.toggle("stale", Date.now() > freshUntil);
}

async function refresh() {
  const giveUp = new AbortController();
  const timer = setTimeout(() => giveUp.abort(), PATIENCE_MS);
  try {
    const answer = await fetch(location.href, { cache: "no-store", signal: giveUp.signal });
    if (answer.ok) {
      const page = new DOMParser().parseFromString(await answer.text(), "text/html");
      document.getElementById("board").replaceWith(page.getElementById("board"));
      noteFreshness();
    } else if (answer.status === 401) {
      document.querySelector(".warning").textContent = "NOT LIVE. This board needs a new link.";
      freshUntil = 0;
    }
  } catch (error) {
    // The service or the network is down. The page goes stale, and tries on.
  }
  clearTimeout(timer);
  markIfStale();
  setTimeout(refresh, EVERY_MS);
}

noteFreshness();
setInterval(markIfStale, 500);
setTimeout(refresh, EVERY_MS);
