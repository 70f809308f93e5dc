const COLOURS = { LRU: '#8b949e', LFU: '#d29922', ADAPTIVE: '#1f6feb' };
const [LEFT, TOP, WIDTH, BAR, GAP] = [170, 44, 500, 9, 12];

const escape = (text) => text.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`);
const label = (x, y, text, anchor = 'start') =>
  `<text x="${x}" y="${y}" text-anchor="${anchor}">${escape(text)}</text>`;
const box = (x, y, width, height, fill) =>
  `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${height}" fill="${fill}"/>`;

/** Hit ratios as groups of bars, in SVG. */
export function drawChart(rows) {
  const policies = Object.keys(COLOURS);
  const step = policies.length * BAR + GAP;
  const bottom = TOP + rows.length * step;
  const legend = policies.flatMap((policy, index) => [
    box(LEFT + index * 90, 14, 12, 12, COLOURS[policy]),
    label(LEFT + index * 90 + 17, 24, policy),
  ]);
  const grid = [0, 25, 50, 75, 100].flatMap((percent) => [
    box(LEFT + (percent * WIDTH) / 100, TOP - 6, 1, bottom - TOP, '#d8dee4'),
    label(LEFT + (percent * WIDTH) / 100, bottom + 10, `${percent}%`, 'middle'),
  ]);
  const bars = rows.flatMap(({ title, ratios }, row) => [
    label(LEFT - 10, TOP + row * step + 18, title, 'end'),
    ...policies.map((policy, index) =>
      box(
        LEFT,
        TOP + row * step + index * BAR,
        (ratios[policy] * WIDTH) / 100,
        BAR - 1,
        COLOURS[policy],
      ),
    ),
  ]);
  const [width, height] = [LEFT + WIDTH + 30, bottom + 24];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" font-family="sans-serif" font-size="12" fill="#1f2328">`,
    '<title>Hit ratio by trace, cache size and eviction policy</title>',
    box(0, 0, width, height, '#fff'),
    ...legend,
    ...grid,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
