// A slider that kept the focus would take the keys that turn the slides.
addEventListener("pointerup", () => document.querySelector(".slider input:focus")?.blur());

// The speaker's window lacks the style that hides MathJax's copy for screen readers.
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  for (const copy of document.querySelectorAll(".notes mjx-assistive-mml")) copy.remove();
});
