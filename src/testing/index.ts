export { storeContract } from './store-contract';

export type { Capabilities } from './fleet';
export type { ContractTest, StoreContractOptions, StoreFixture } from './store-contract';
