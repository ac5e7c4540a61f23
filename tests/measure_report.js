// Measures the report in each frame, and leaves the result in the page as JSON.
function measureImage(image) {
  const [width, height] = [image.naturalWidth, image.naturalHeight];
  const context = new OffscreenCanvas(width, height).getContext("2d");
  context.drawImage(image, 0, 0);
  const pixels = context.getImageData(0, 0, width, height).data;
  let ink = 0;
  let clipped = false;
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const at = 4 * (y * width + x);
      if (Math.min(pixels[at], pixels[at + 1], pixels[at + 2]) < 200) {
        ink++;
        clipped ||= x === 0 || y === 0 || x === width - 1 || y === height - 1;
      }
    }
  }
  return { caption: image.alt, ink: ink / (width * height), clipped };
}

function measureFrame({ contentDocument: page, contentWindow: view }) {
  const links = [...page.querySelectorAll("[src], [href]")].map((node) => node.src || node.href);
  const loads = view.performance.getEntriesByType("resource").map((entry) => entry.name);
  return {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    outside: [...links, ...loads].filter((address) => !address.startsWith("data:")),
    scripts: page.scripts.length,
    text: page.body.innerText,
    images: [...page.images].map(measureImage),
  };
}

addEventListener("load", () => {
  const output = document.createElement("output");
  output.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(measureFrame));
  document.body.replaceChildren(output);
});
