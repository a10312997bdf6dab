// The map as a PNG that stands on its own: with its period, warnings, legend and credit.

const MARGIN = 12, LINE = 20, LEGEND = 128, LEAST_WIDTH = 420;

export function savePicture(map, lines, { heading, entries }, credit, name) {
  const scale = devicePixelRatio, width = map.width / scale, height = map.height / scale;
  const top = MARGIN + LINE * lines.length + 6, room = Math.max(width, LEAST_WIDTH);
  const bottom = top + Math.max(height, LINE * (entries.length + 1));
  const canvas = document.createElement("canvas");
  canvas.width = (2 * MARGIN + room + LEGEND) * scale;
  canvas.height = (bottom + LINE + MARGIN) * scale;
  const pen = canvas.getContext("2d");
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.drawImage(map, Math.round(MARGIN * scale), Math.round(top * scale));
  pen.scale(scale, scale);
  const write = (text, x, y, font = "13px") => {
    Object.assign(pen, { fillStyle: "#000", font: `${font} sans-serif`, textBaseline: "top" });
    pen.fillText(text, x, y, room + LEGEND);
  };

  lines.forEach((line, index) => write(line, MARGIN, MARGIN + LINE * index, index ? "14px" : "bold 15px"));
  write(credit, MARGIN, bottom + 8, "12px");
  const x = 2 * MARGIN + width;
  write(heading, x, top);
  entries.forEach(([colour, text], index) => {
    const y = top + LINE * (index + 1);
    Object.assign(pen, { fillStyle: colour, lineWidth: 0.5 }).fillRect(x, y, 18, 17);
    pen.strokeRect(x, y, 18, 17);
    write(text, x + 24, y + 2);
  });
  // Not toBlob, which waits for the browser to fall idle: seconds, while playing.
  download(canvas.toDataURL(), name);
}

export function download(href, name) {
  Object.assign(document.createElement("a"), { href, download: name }).click();
}
