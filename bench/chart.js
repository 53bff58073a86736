// Draws nanoseconds per record as bars: a row of panels for each work, a column for each runtime.

const COLORS = {
  Treering: "#1a7f4b",
  pino: "#8a93a0",
  LogTape: "#b9c0c9",
};
const [PANEL, BAR, LABEL, GAP] = [290, 20, 66, 46];

function panel({ title, bars }, x, y) {
  const scale = (PANEL - LABEL - 62) / Math.max(...bars.map(([, ns]) => ns));
  return [
    `<text x="${x}" y="${y}" font-weight="bold">${title}</text>`,
    ...bars.map(([name, ns], row) => {
      const [top, width] = [
        y + 8 + row * BAR,
        Math.max(1, Math.round(ns * scale)),
      ];
      return `<text x="${x}" y="${top + 12}">${name}</text>` +
        `<rect x="${x + LABEL}" y="${top}" width="${width}" height="${BAR - 5}" ` +
        `fill="${COLORS[name] ?? "#d3d8de"}"/>` +
        `<text x="${x + LABEL + width + 5}" y="${top + 12}">${Math.round(ns)}</text>`;
    }),
  ].join("\n");
}

export function chart(caption, rows) {
  const rowHeight = Math.max(...rows.flat().map(({ bars }) => bars.length)) * BAR + GAP;
  const [width, height] = [
    rows[0].length * PANEL + 20,
    rows.length * rowHeight + 34,
  ];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" ` +
    `font-family="sans-serif" font-size="12" fill="#1f2328" role="img">`,
    `<title>${caption}</title><rect width="100%" height="100%" fill="#fff"/>`,
    `<text x="16" y="24" font-size="14">${caption}</text>`,
    ...rows.flatMap((panels, row) =>
      panels.map((each, column) => panel(each, 16 + column * PANEL, 58 + row * rowHeight))
    ),
    "</svg>\n",
  ].join("\n");
}
