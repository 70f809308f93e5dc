import { EVENT, RunCache } from 'runcache-ts';
import type { EventName, EventParam, MiddlewareFunction } from 'runcache-ts';
import { typeOf } from '../type-of';

const describe = ({ key, tag }: EventParam) => `${key} ${tag ?? ''}`;
RunCache.onExpiry(describe);
RunCache.onTagInvalidation(describe);

const event: EventName = EVENT.REFETCH;
RunCache.clearEventListeners({ event });

const shout: MiddlewareFunction<string | undefined> = (value, _, next) =>
  next(value?.toUpperCase());
RunCache.use(shout);

declare const expire: EVENT.EXPIRE;
typeOf(expire).is<'expire'>(true);
