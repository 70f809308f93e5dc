/** A mistake in the flags or the trace, shown without a stack. */
export class InputError extends Error {}
