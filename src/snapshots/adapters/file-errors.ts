/** A permission, a mount or the kind of file system rules the call out. None is an I/O error. */
const REFUSALS = [
  'ERR_ACCESS_DENIED',
  'EACCES',
  'EPERM',
  'EROFS',
  'EBUSY',
  'EXDEV',
  'EINVAL',
  'ENOSYS',
  'ENOTSUP',
  'EOPNOTSUPP',
  'ENAMETOOLONG',
];

export function hasCode(error: unknown, code: string): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === code;
}

export function isRefusal(error: unknown): boolean {
  const isDenoPermission = (error as Error | undefined)?.name === 'NotCapable';
  return isDenoPermission || REFUSALS.some((code) => hasCode(error, code));
}

export function ignoreRefusal(error: unknown): undefined {
  if (!isRefusal(error)) throw error;
}

export function nullIfMissing(error: unknown): null {
  if (hasCode(error, 'ENOENT')) return null;
  throw error;
}
