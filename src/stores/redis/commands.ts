// Each command as a script that does what `transition` does. record.ts describes the fields.
// KEYS are a cell's hash and its watchers. If there is a notice, ARGV starts with its channel and text.
import type { Command, PutCommand } from '../backend';
import { CLOCK, script, type Script } from './script';

/** Few enough to take well under a millisecond. */
const MOST_PRUNED = 1000;

const LOAD = `
local function endOf(field) return field and tonumber(field:match('^%S+')) or 0 end
local function tokenOf(field) return field and field:match(' (.*)') end
local entry = endOf(row[1]) > now and row[1]
local mark = (entry or not row[1] and endOf(row[2]) > now) and row[2]
local lease = endOf(row[3]) > now and row[3]
local deadlines, createdAt, links, version = (entry or ''):match('^(%S+ %S+) (%S+) (%S+) %S+ (.*)')
local head, body
local function after(span) return string.format('%.3f', now + span) end
local function expire(key, at)
  if at < 2^53 then redis.call('PEXPIREAT', key, string.format('%d', math.ceil(at)))
  else redis.call('PERSIST', key) end
end
table.insert(row, 1, redis.call('EXISTS', watchers))
local outcome = {0, time[1] * 1000000 + time[2], row}`;

// What needs memory comes first: a full server refuses only the first write of a script.
const SAVE = `
local endsAt = math.max(endOf(entry or mark), endOf(lease))
if endsAt > now then
  if head then redis.call('HSET', cell, 'entry', entry, 'head', head, 'body', body) end
  if mark and mark ~= row[3] then redis.call('HSET', cell, 'mark', mark) end
  if lease and lease ~= row[4] then redis.call('HSET', cell, 'lease', lease) end
  if row[2] and not entry then redis.call('HDEL', cell, 'entry', 'head', 'body') end
  if row[3] and not mark then redis.call('HDEL', cell, 'mark') end
  if row[4] and not lease then redis.call('HDEL', cell, 'lease') end
  expire(cell, endsAt)
else
  redis.call('UNLINK', cell)
end
outcome[1] = 1`;

const EXPIRE_WATCHERS = `
local last = tonumber(redis.call('ZRANGE', watchers, -1, -1, 'WITHSCORES')[2]) or 0
if last > now then expire(watchers, last) else redis.call('UNLINK', watchers) end`;

function change(steps: string, moreFields = ''): string {
  return `${CLOCK}
local cell, watchers = KEYS[1], KEYS[2]
local row = redis.call('HMGET', cell, 'entry', 'mark', 'lease', 'head'${moreFields})
${LOAD}${steps}${SAVE}`;
}

const quiet = (source: string) => script(`${source}\nreturn outcome`);

// A script is not rolled back, so one that could not announce its change must not begin.
const announced = (source: string) =>
  quiet(`
if redis.acl_check_cmd and not redis.acl_check_cmd('PUBLISH', ARGV[1], '') then
  return redis.error_reply('NOPERM this user may not publish to ' .. ARGV[1])
end${source}
redis.call('PUBLISH', ARGV[1], (version and '1' or '0') .. ARGV[2])`);

const PUT = announced(
  change(`
local function has(term) return ARGV[9]:find(term, 1, true) end
if has('V') and ARGV[10] ~= (version or '') then return outcome end
if has('L') and ARGV[11] ~= tokenOf(lease) then return outcome end
if has('U') and links == 'linked' then return outcome end
if entry and not has('m') then mark = false end
if not has('l') then lease = false end
if not (entry and has('d')) then deadlines = after(ARGV[6]) .. ' ' .. after(ARGV[5]) end
entry = deadlines .. ' ' .. (createdAt or ARGV[7]) .. ' ' .. ARGV[8]
head, body = ARGV[3], ARGV[4]`),
);

const REMOVAL = `
if ARGV[3] and ARGV[3] ~= (version or '') then return outcome end
if entry then mark = false end
entry, lease = false, false`;

const REMOVE = announced(change(REMOVAL));
const REMOVE_AND_READ = announced(change(REMOVAL, ", 'body'"));

const REVOKE = announced(change('\nmark = false'));

const LEASE = quiet(
  change(`
local token, span, isRenewal = unpack(ARGV)
if (lease or isRenewal) and tokenOf(lease) ~= token then return outcome end
lease = after(span) .. ' ' .. token`),
);

const RELEASE = announced(
  change(`
if tokenOf(lease) ~= ARGV[3] then return outcome end
lease = false`),
);

const WATCH = quiet(
  change(`
local watcher, span, token = unpack(ARGV)
redis.call('ZADD', watchers, after(span), watcher)
local ended = math.min(redis.call('ZCOUNT', watchers, '-inf', after(0)), ${MOST_PRUNED})
if ended > 0 then redis.call('ZREMRANGEBYRANK', watchers, 0, ended - 1) end${EXPIRE_WATCHERS}
if not mark or endOf(mark) < now + span then mark = after(span) .. ' ' .. (tokenOf(mark) or token) end`),
);

const UNWATCH = quiet(
  change(`
redis.call('ZREM', watchers, ARGV[1])${EXPIRE_WATCHERS}
if not entry and last <= now then mark = false end`),
);

export type Argument = string | number | Buffer;

export function toScript(command: Command, channel: string): [Script, Argument[]] {
  switch (command.type) {
    case 'put':
      return [PUT, putArguments(command, channel)];
    case 'remove': {
      const { notice, ifVersion } = command;
      const script = command.withoutBody ? REMOVE : REMOVE_AND_READ;
      return [script, ifVersion === undefined ? [channel, notice] : [channel, notice, ifVersion]];
    }
    case 'revoke':
      return [REVOKE, [channel, command.notice]];
    case 'lease':
      return [LEASE, [command.token, command.span, ...(command.isRenewal ? ['renewal'] : [])]];
    case 'release':
      return [RELEASE, [channel, command.notice, command.token]];
    case 'watch':
      return [WATCH, [command.watcher, command.span, command.mark]];
    case 'unwatch':
      return [UNWATCH, [command.watcher]];
  }
}

function putArguments(put: PutCommand, channel: string): Argument[] {
  const { body, ifVersion, ifLease } = put;
  const isText = typeof body === 'string';
  const terms =
    (ifVersion === undefined ? '' : 'V') +
    (ifLease === undefined ? '' : 'L') +
    (put.unlessLinked ? 'U' : '') +
    (put.keepMark ? 'm' : '') +
    (put.keepLease ? 'l' : '') +
    (put.keepDeadline ? 'd' : '');
  return [
    channel,
    put.notice,
    put.head,
    isText ? body : Buffer.from(body),
    put.freshFor,
    put.keepFor,
    put.createdAt,
    `${put.isLinked ? 'linked' : 'plain'} ${isText ? 'text' : 'bytes'} ${put.version}`,
    terms,
    ifVersion ?? '',
    ifLease ?? '',
  ];
}
