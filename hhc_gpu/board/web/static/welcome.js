"use strict";

history.replaceState(null, "", "/"); // The cookie holds the token from here on.
document.querySelector("button").addEventListener("click", async ({ target }) => {
  target.disabled = true;
  const answer = await fetch("/page/example", { method: "POST" }).catch(() => null);
  if (answer?.ok || answer?.status === 409) return location.reload();
  const problems = answer ? (await answer.json()).problems : ["The board has been closed."];
  document.querySelector("[role=alert]").textContent = problems.join(" ");
  target.disabled = false;
});
