import { count } from '../format';

const REDRAW_MS = 100;
const CLEAR_LINE = '\r\x1b[K';

/** One line that redraws itself on a terminal, and nothing in a pipe or a log. */
export function createProgress(output: { isTTY?: boolean; write(text: string): unknown }) {
  let done = '';
  let drawnAt = -Infinity;
  const draw = (text: string) => output.isTTY && output.write(CLEAR_LINE + text);

  return {
    setFraction(fraction: number) {
      done = `${Math.floor(100 * fraction)}%  `;
    },
    show(requests: number) {
      if (performance.now() - drawnAt < REDRAW_MS) return;
      drawnAt = performance.now();
      draw(`${done}${count(requests)} requests`);
    },
    clear: () => draw(''),
  };
}
