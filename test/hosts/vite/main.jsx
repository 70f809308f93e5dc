import { createRoot } from 'react-dom/client';
import { LocalStorageAdapter, RunCache } from 'runcache-ts';
import { useCache } from 'runcache-ts/react';

await RunCache.configure({ storageAdapter: new LocalStorageAdapter() });

createRoot(document.getElementById('root')).render(<Counter />);

function Counter() {
  const { data } = useCache('count', { sourceFn: async () => 1, ttl: '1 h' });
  return <button onClick={() => RunCache.incr('count')}>count {data}</button>;
}
