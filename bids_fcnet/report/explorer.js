// Draws each explorer's chosen matrix, and reads out the cell under the pointer.
for (const figure of document.querySelectorAll(".explorer")) {
  const data = JSON.parse(figure.querySelector("script").textContent);
  const choice = figure.querySelector("select");
  const canvas = figure.querySelector("canvas");
  const output = figure.querySelector("output");
  const [lowEnd, ramp, highEnd] = figure.querySelector(".scale").children;
  const n = data.nodes.length;
  const margin = Math.ceil(n / 40);
  const BLUE = [33, 102, 172], RED = [178, 24, 43], MISSING = [200, 200, 200];
  let view, codes;

  // The upper triangle is stored row by row, one byte a cell; 255 is undefined.
  function value(a, b) {
    if (a === b) return NaN;
    const i = Math.min(a, b), j = Math.max(a, b);
    const code = codes.charCodeAt(i * n - (i * (i + 1)) / 2 + j - i - 1);
    return code === 255 ? NaN : view.low + (code * (view.high - view.low)) / 254;
  }

  function shade(v) {
    if (Number.isNaN(v)) return MISSING;
    const depth = Math.min(Math.abs(v) / view.reach, 1);
    return (v < 0 ? BLUE : RED).map((level) => 255 + depth * (level - 255));
  }

  function draw() {
    view = data.views[choice.selectedIndex];
    codes = atob(view.codes);
    canvas.width = canvas.height = n + margin;
    const context = canvas.getContext("2d");
    const image = context.createImageData(n, n);
    view.order.forEach((a, row) => {
      view.order.forEach((b, column) => {
        image.data.set([...shade(value(a, b)), 255], 4 * (row * n + column));
      });
      context.fillStyle = data.palette[(view.communities[a] - 1) % data.palette.length] ?? "#fff";
      context.fillRect(n, row, margin, 1);
      context.fillRect(row, n, 1, margin);
    });
    context.putImageData(image, 0, 0);
    const stops = view.low < 0 ? [-view.reach, 0, view.reach] : [0, view.reach];
    ramp.style.background = `linear-gradient(90deg, ${stops.map((v) => `rgb(${shade(v)})`)})`;
    lowEnd.textContent = stops[0] && stops[0].toPrecision(2);
    highEnd.textContent = view.reach.toPrecision(2);
    output.textContent = "Point at a cell.";
  }

  canvas.addEventListener("pointermove", (event) => {
    const box = canvas.getBoundingClientRect();
    const place = (offset, size) => view.order[Math.floor((offset / size) * (n + margin))];
    const a = place(event.clientY - box.top, box.height);
    const b = place(event.clientX - box.left, box.width);
    if (a === undefined || b === undefined) return;
    const name = (node) =>
      data.nodes[node] + (view.communities[node] ? ` (community ${view.communities[node]})` : "");
    // No more decimals than one byte resolves.
    const v = value(a, b), digits = view.high - view.low < 0.25 ? 3 : 2;
    output.textContent = `${name(a)} and ${name(b)}: ${Number.isNaN(v) ? "n/a" : v.toFixed(digits)}`;
  });
  choice.addEventListener("change", draw);
  draw();
}
