import { invalid, RunCacheError, type ErrorCode } from '../../errors';
import type { KeySelector } from '../../patterns/pattern';
import { parseBoolean } from '../../util/arguments';
import type { Middleware, MiddlewareContext, Next } from '../middleware';
import { plainViewOf } from './codec';
import { parseKeys, parseOptions } from './options';

const MAX_PATHS_SHOWN = 5;

/** One reason why a value is not valid. */
interface Issue {
  /** What is wrong, in the schema's words. */
  readonly message: string;
  /** Where in the value it is. */
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/** The result of validating a value. */
interface Verdict {
  /** Absent if the value is valid. */
  readonly issues?: readonly Issue[] | undefined;
}

/** The part of Standard Schema, version 1, that `validation` uses. */
export interface StandardSchema {
  /** The property that every Standard Schema has. */
  readonly '~standard': { readonly validate: (value: unknown) => Verdict | Promise<Verdict> };
}

/** The options of {@link validation}. */
export interface ValidationOptions {
  /** Validates only keys that match this key or pattern, in any namespace. Default: all keys. */
  keys?: KeySelector | undefined;
  /**
   * Also validates values as they are read. An invalid one is reported to the `ERROR` event and
   * read as a miss. Default `false`.
   */
  reads?: boolean | undefined;
}

/**
 * Middleware that rejects a write whose value fails a Standard Schema. The error's `cause` holds
 * the issues. Values are stored as given, without the schema's defaults or transforms.
 */
export function validation(schema: StandardSchema, options: ValidationOptions = {}): Middleware {
  const standard = (schema as Partial<StandardSchema> | undefined)?.['~standard'];
  if (typeof standard?.validate !== 'function')
    throw invalid('schema', 'a Standard Schema', schema);
  const { keys, reads = false } = parseOptions('validation', options, ['keys', 'reads']);
  const covers = parseKeys(keys);
  parseBoolean('reads', reads);

  const write = async (value: unknown, context: MiddlewareContext, next: Next) => {
    const view = plainViewOf(context);
    const { issues } = await standard.validate(view ? view.written : value);
    if (issues) throw mismatch('INVALID_ARGUMENT', context.key, issues);
    return next() as unknown;
  };

  const read = async (context: MiddlewareContext, next: Next) => {
    const { key, report } = context;
    const check = async (value: unknown) => {
      const { issues } = await standard.validate(value);
      if (issues) report(mismatch('BAD_ENTRY', key, issues), key);
      return !issues;
    };
    const view = plainViewOf(context);
    view?.checks.push(check);
    const value: unknown = await next();
    return view || value === undefined || (await check(value)) ? value : undefined;
  };

  return (value: unknown, context, next) => {
    const { operation, key } = context;
    if (operation === 'set' && value !== undefined && covers(key))
      return write(value, context, next);
    return operation === 'get' && reads && covers(key) ? read(context, next) : next();
  };
}

/** The message lists only paths, since an issue's own message may quote a secret value. */
function mismatch(code: ErrorCode, key: string, issues: readonly Issue[]): RunCacheError {
  const paths = new Set(issues.slice(0, MAX_PATHS_SHOWN).map(pathOf).filter(Boolean));
  const where = paths.size > 0 ? ` at ${[...paths].join(', ')}` : '';
  const message = `The value of '${key}' does not match the schema${where}`;
  return new RunCacheError(code, message, { key, cause: issues });
}

function pathOf({ path = [] }: Issue): string {
  return path.map((step) => String(typeof step === 'object' ? step.key : step)).join('.');
}
