export { Store } from './store';
export { current, endOfSpan, endOfState, toCell, transition } from './cell-state';

export type {
  Body,
  Cell,
  Command,
  Feed,
  Outcome,
  Page,
  PutCommand,
  ReadHints,
  Search,
  StoreBackend,
  TagStep,
} from './backend';
export type { CellState } from './cell-state';
