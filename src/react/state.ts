/** What a hook shows of its key. */
export interface State {
  readonly data: unknown;
  readonly error: unknown;
  readonly isLoading: boolean;
  readonly isStale: boolean;
}

/** Nothing is known of the key yet. Compared by identity: a copy of it means just "loading". */
export const UNREAD: State = { data: undefined, error: undefined, isLoading: true, isStale: false };

export const IDLE: State = { data: undefined, error: undefined, isLoading: false, isStale: false };
