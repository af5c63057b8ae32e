// Make the one-page build fit for paper: solutions open, links internal, a list of contents.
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
  const contents = document.createElement("section");
  contents.innerHTML = "<h2>Contents</h2>";
  for (const section of document.querySelectorAll(".toctree-wrapper > section")) {
    section.style.breakBefore = "page";
    const link = document.createElement("a");
    link.href = `#${section.id}`;
    link.textContent = section.querySelector("h2").textContent.replace(/#$/, "");
    link.style.display = "block";
    contents.append(link);
  }
  contents.style.breakInside = "avoid";
  document.querySelector(".toctree-wrapper").before(contents);
}
