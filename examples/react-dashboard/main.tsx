import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { RunCache } from 'runcache-ts';
import { startCache, startTraffic } from './cache';
import { Cascade } from './cascade';
import { EventLog } from './event-log';
import { HitRatio } from './hit-ratio';
import { LiveValue } from './live-value';
import { Notes } from './notes';

startCache();
startTraffic();

createRoot(document.getElementById('root')!).render(
  <StrictMode>
    <header>
      <div>
        <h1>runcache-ts dashboard</h1>
        <p>Open it in a second tab, and watch the two agree.</p>
      </div>
      <button onClick={() => RunCache.flush()}>Flush every tab</button>
    </header>
    <main>
      <LiveValue />
      <Cascade />
      <HitRatio />
      <Notes />
      <EventLog />
    </main>
  </StrictMode>,
);
