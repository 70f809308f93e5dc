/** What a hook shows of its key. */
export interface State {
  readonly data: unknown;
  readonly error: unknown;
  readonly isLoading: boolean;
  readonly isStale: boolean;
}

/** Compared by identity: no other state means that nothing has been heard yet. */
export const UNREAD: State = { data: undefined, error: undefined, isLoading: true, isStale: false };

export const IDLE: State = { data: undefined, error: undefined, isLoading: false, isStale: false };
