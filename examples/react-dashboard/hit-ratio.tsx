import { useEffect, useState } from 'react';
import { RunCache } from 'runcache-ts';
import { Panel } from './panel';

const SAMPLES = 30;
const PERIOD = 500;

const x = (index: number) => 40 + (index / (SAMPLES - 1)) * 960;
const y = (ratio: number) => 100 - ratio * 92;

/** The share of reads that hit, in each period that had any. */
function useHitRatios(): number[] {
  const [ratios, setRatios] = useState<number[]>([]);
  useEffect(() => {
    const timer = setInterval(() => {
      const { hits, misses, hitRate } = RunCache.getStats();
      RunCache.resetStats();
      if (hits + misses > 0) setRatios((earlier) => [...earlier, hitRate].slice(-SAMPLES));
    }, PERIOD);
    return () => clearInterval(timer);
  }, []);
  return ratios;
}

export function HitRatio() {
  const ratios = useHitRatios();
  const latest = `${Math.round((ratios.at(-1) ?? 0) * 100)}%`;
  return (
    <Panel
      title="Hit ratio"
      hint={`${latest} in the last half second, on simulated traffic.`}
      columns={6}
    >
      <svg viewBox="0 0 1000 106" role="img" aria-label={`Hit ratio, now ${latest}`}>
        {[0, 0.5, 1].map((ratio) => (
          <g key={ratio} transform={`translate(0 ${y(ratio)})`}>
            <text x={32} y={4}>
              {ratio * 100}%
            </text>
            <line x1={x(0)} x2={x(SAMPLES - 1)} />
          </g>
        ))}
        <polyline points={ratios.map((ratio, index) => `${x(index)},${y(ratio)}`).join(' ')} />
      </svg>
    </Panel>
  );
}
