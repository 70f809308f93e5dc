export { KeyvAdapter, type KeyvAdapterOptions } from './keyv-adapter';
