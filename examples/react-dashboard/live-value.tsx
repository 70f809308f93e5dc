import { useCache } from 'runcache-ts/react';
import { Panel } from './panel';

export function LiveValue() {
  const { data, refetch } = useCache<number>('visitors');
  return (
    <Panel title="Visitors today" hint="Refreshes itself every two seconds." columns={2}>
      <output className="figure" aria-label="visitors" style={{ margin: 'auto 0' }}>
        {data?.toLocaleString('en-US') ?? '…'}
      </output>
      <div className="row">
        <button onClick={() => refetch()}>Refresh now</button>
      </div>
    </Panel>
  );
}
