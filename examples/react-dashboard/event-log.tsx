import { useEffect, useState } from 'react';
import { EVENT, RunCache } from 'runcache-ts';
import { isTraffic } from './cache';
import { Panel } from './panel';

const LENGTH = 100;

interface Heard {
  type: EVENT;
  key?: string;
  value?: unknown;
  error?: unknown;
}

type Line = Heard & { id: number; time: string };

function useEvents(): Line[] {
  const [lines, setLines] = useState<Line[]>([]);
  useEffect(() => {
    const add = (event: Heard) => {
      if (isTraffic(event.key)) return;
      const time = new Date().toLocaleTimeString('en-GB');
      setLines((old) => [{ ...event, time, id: (old[0]?.id ?? 0) + 1 }, ...old].slice(0, LENGTH));
    };
    const listening = new AbortController();
    for (const type of Object.values(EVENT)) RunCache.on(type, add, { signal: listening.signal });
    return () => listening.abort();
  }, []);
  return lines;
}

export function EventLog() {
  const lines = useEvents();
  return (
    <Panel title="Event log" hint="Newest first, whichever tab caused it." columns={4}>
      <div className="scroll">
        <table>
          <tbody>
            {lines.map(({ id, time, type, key, value, error }) => (
              <tr key={id}>
                <td className="time">
                  <time>{time}</time>
                </td>
                <td className={`type ${type}`}>{type}</td>
                <td>{key}</td>
                <td>{String(error ?? value ?? '')}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </Panel>
  );
}
