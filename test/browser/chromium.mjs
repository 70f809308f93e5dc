import { statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const isFile = (path) => statSync(path, { throwIfNoEntry: false })?.isFile();

function findChromium() {
  const { CHROMIUM_PATH, PATH = '' } = process.env;
  const onPath = PATH.split(delimiter).flatMap((directory) =>
    ['chromium', 'chromium-browser'].map((name) => join(directory, name)),
  );
  const found = (CHROMIUM_PATH ? [CHROMIUM_PATH] : onPath).find(isFile);
  if (found) return found;
  throw new Error(
    `Chromium is not ${CHROMIUM_PATH ? `at ${CHROMIUM_PATH}` : 'on PATH'}. ` +
      'Install it (on Debian: sudo apt-get install chromium), or set CHROMIUM_PATH to its executable.',
  );
}

export function launchChromium() {
  return chromium.launch({
    executablePath: findChromium(),
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking'],
  });
}
