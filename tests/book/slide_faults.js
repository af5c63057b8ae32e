// Return what is wrong with the slide on show, with all of its steps showing.
() => {
  const slide = Reveal.getCurrentSlide();
  const faults = new Set();
  const visible = (part) => !part.closest(".notes, mjx-assistive-mml, svg *, script");
  for (const part of [...slide.querySelectorAll("*")].filter(visible)) {
    const box = part.getBoundingClientRect();
    const room = (part.closest(".beside, .ask") ?? slide).getBoundingClientRect();
    // The foot of the slide is kept for its number.
    const outside = box.left < 0 || box.top < 0 || box.right > 1248 || box.bottom > 696;
    const spills = box.right > room.right + 1 || box.left < room.left - 1;
    const cut = part.matches("pre") && part.scrollWidth > part.clientWidth + 1;
    if (box.width && (outside || spills || cut)) faults.add("overflow");
  }
  const copy = slide.cloneNode(true);
  const failed = copy.querySelector('[data-mml-node="merror"], .math:not(:has(svg))');
  for (const part of copy.querySelectorAll("mjx-container, script, svg, pre, code")) part.remove();
  if (failed || /\$|\\[a-zA-Z([]/.test(copy.textContent)) faults.add("unrendered mathematics");
  if (/:::|\{\w+\}|\*\*/.test(copy.textContent)) faults.add("unrendered Markdown");
  return [...faults];
}
