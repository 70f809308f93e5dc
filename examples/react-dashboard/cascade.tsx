import { useCache } from 'runcache-ts/react';
import { FIRST_PRICE } from './cache';
import { Panel } from './panel';

export function Cascade() {
  const { data: price = FIRST_PRICE, set } = useCache<number>('price');
  return (
    <Panel title="Dependency cascade" hint="Change the price, and the rest follows." columns={4}>
      <div className="row">
        <Amount name="price" note="of one lamp" /> →
        <Amount name="subtotal" note="for three" /> →
        <Amount name="total" note="with 20% tax" />
      </div>
      <div className="row">
        <button className="primary" onClick={() => set(price + 5)}>
          Raise the price
        </button>
      </div>
    </Panel>
  );
}

function Amount({ name, note }: { name: string; note: string }) {
  const { data, isLoading } = useCache<number>(name);
  return (
    <div className="node" aria-busy={isLoading}>
      <small>
        <b>{name}</b> {note}
      </small>
      <output aria-label={name}>{data === undefined ? '…' : `$${data}`}</output>
    </div>
  );
}
