// Fit the one-page build for paper: solutions open, links internal, a page for each chapter.
() => {
  for (const details of document.querySelectorAll("details:not(.hide)")) details.open = true;
  for (const box of document.querySelectorAll(".toggle-hidden")) {
    box.classList.remove("toggle-hidden");
  }
  for (const link of document.querySelectorAll("a[href]")) {
    if (link.origin !== location.origin) continue;
    const id = decodeURIComponent(link.getAttribute("href").split("#").pop());
    if (document.getElementById(id)) link.href = `#${id}`;
    else link.removeAttribute("href");
  }
  for (const section of document.querySelectorAll(".toctree-wrapper > section")) {
    section.style.breakBefore = "page";
  }
  const contents = document.querySelector("#jb-print-docs-body");
  contents.style.breakAfter = "page";
  for (const item of contents.querySelectorAll("li")) item.style.margin = "0";
}
