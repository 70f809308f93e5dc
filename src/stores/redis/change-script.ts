// One script applies a batch of commands, each as `transition` does. record.ts describes the
// fields, and change-batch.ts the arguments. Only the cell has to be in KEYS, since its reverse
// index is in the same cluster slot.
import { CLOCK, script } from './drivers/driver';

/** The most expired watchers removed at once: few enough to take well under a millisecond. */
const MOST_PRUNED = 1000;

const HELPERS = `
local KEYS, ARGV, tonumber = KEYS, ARGV, tonumber
local call, find, match, format = redis.call, string.find, string.match, string.format
local function endOf(field) return field and tonumber(field:sub(1, (find(field, ' ', 1, true) or 1) - 1)) or 0 end
local function tokenOf(field) return field and field:sub((find(field, ' ', 1, true) or 0) + 1) end
local ends = {}
local function after(span)
  ends[span] = ends[span] or format('%.3f', now + span)
  return ends[span]
end
local wholes = {}
local function expire(key, at)
  if at >= 2^53 then return call('PERSIST', key) end
  wholes[at] = wholes[at] or format('%d', math.ceil(at))
  call('PEXPIREAT', key, wholes[at])
end`;

/** `expireList` makes a reverse index expire with its last watcher, and returns that time. */
const EXPIRE_LIST = `
local function expireList(list)
  local last = tonumber(call('ZRANGE', list, -1, -1, 'WITHSCORES')[2]) or 0
  if last > now then expire(list, last) elseif last > 0 then call('UNLINK', list) end
  return last
end
local function prune(list)
  local ended = math.min(call('ZCOUNT', list, '-inf', after(0)), ${MOST_PRUNED})
  if ended > 0 then call('ZREMRANGEBYRANK', list, 0, ended - 1) end
end`;

// Loads and saves the current cell. Expired parts are `false`.
const CELL = `
local cell, list, row, entry, mark, lease, endsAt, staleAt, createdAt, links, version
local tags = {}
local function load(withBody)
  list = cell .. ':watchers'
  if withBody then row = call('HMGET', cell, 'entry', 'mark', 'lease', 'head', 'body')
  else row = call('HMGET', cell, 'entry', 'mark', 'lease', 'head') row[5] = false end
  entry, version = row[1], nil
  if entry then
    endsAt, staleAt, createdAt, links, version = match(entry, '^(.-) (.-) (.-) (.-) .- (.*)')
    if (tonumber(endsAt) or 0) <= now then entry, version = false, nil end
  end
  mark = (entry or not row[1] and endOf(row[2]) > now) and row[2]
  lease = endOf(row[3]) > now and row[3]
end
-- While a slot migrates, the list may be on the other master, and the client then sees to it.
local function findList()
  local found = redis.pcall('EXISTS', cell, list)
  if type(found) == 'table' then list, row[6] = nil, mark and SPLIT + WATCHED or SPLIT
  else row[6] = found > ((row[1] or row[2] or row[3]) and 1 or 0) and WATCHED or 0 end
end
-- What needs memory comes first: a full server refuses only the first write of a script.
local function save(head, body)
  local lastsUntil = math.max(entry and tonumber(endsAt) or endOf(mark), endOf(lease))
  if lastsUntil > now then
    if head then call('HSET', cell, 'entry', entry, 'head', head, 'body', body) end
    if mark and mark ~= row[2] then call('HSET', cell, 'mark', mark) end
    if lease and lease ~= row[3] then call('HSET', cell, 'lease', lease) end
    if row[1] and not entry then call('HDEL', cell, 'entry', 'head', 'body') end
    if row[2] and not mark then call('HDEL', cell, 'mark') end
    if row[3] and not lease then call('HDEL', cell, 'lease') end
    expire(cell, lastsUntil)
  else
    call('UNLINK', cell)
  end
  if tags[cell] then tags[cell].token = nil end
  row[6] = row[6] + APPLIED
end`;

// Each tag's cell is read once per batch, and its reverse index is saved once at the end.
const TAGS = `
local function tagAt(at)
  local key = KEYS[tonumber(ARGV[at])]
  local tag = tags[key]
  if not tag then tag = {key = key, added = {}, removed = {}} tags[key] = tag end
  return tag
end
local function markOf(tag)
  if tag.token == nil then
    local field = call('HGET', tag.key, 'mark')
    tag.endsAt = endOf(field)
    tag.token = tag.endsAt > now and tokenOf(field)
  end
  return tag.token
end
-- From 'at': the watcher, a span, a new mark, and each tag with the mark it must have.
local function marksHold(at, last)
  for index = at + 3, last, 2 do
    local token, wanted = markOf(tagAt(index)), ARGV[index + 1]
    if wanted ~= '' and token ~= wanted then return false end
    row[#row + 1] = token or ARGV[at + 2]
  end
  return true
end
local scores = {}
local function listOnTags(at, last, replacedVersion)
  -- Rounded up, so that a busy tag's mark is written once a second.
  local span = ARGV[at + 1]
  scores[span] = scores[span] or format('%.0f', math.ceil((now + span) / 1000) * 1000)
  local score, watcher = scores[span], ARGV[at]
  local endsAt, replaced = tonumber(score), replacedVersion and replacedVersion .. ' ' .. tokenOf(watcher)
  for index = at + 3, last, 2 do
    local tag = tagAt(index)
    if not markOf(tag) or tag.endsAt < endsAt then
      tag.token, tag.endsAt = tag.token or ARGV[at + 2], endsAt
      call('HSET', tag.key, 'mark', score .. ' ' .. tag.token)
      expire(tag.key, endsAt)
      tag.isExtended = true
    end
    local added = tag.added
    added[#added + 1], added[#added + 2], tag.removed[#tag.removed + 1] = score, watcher, replaced
  end
end
local function saveList(tag)
  local list, hasGrown, hasShrunk = tag.key .. ':watchers', #tag.added > 0, #tag.removed > 0
  if hasGrown then call('ZADD', list, unpack(tag.added)) end
  if hasShrunk then call('ZREM', list, unpack(tag.removed)) end
  if hasGrown then
    markOf(tag)
    expire(list, tag.endsAt)
    -- One script in eight is enough for a busy tag.
    if tag.isExtended or time[2] % 8 == 0 then prune(list) end
  elseif hasShrunk and expireList(list) <= now then
    call('UNLINK', tag.key)
  end
end`;

// One function per command. It takes the first and last index of its arguments, and any text that
// it returns is published as the invalidation message.
const STEPS = `
local steps = {}
function steps.put(at, last)
  local terms, head, next = ARGV[at + 1], ARGV[at + 2], at + 7
  load()
  local holds = true
  if find(terms, 'V', 1, true) then holds, next = ARGV[next] == (version or ''), next + 1 end
  if find(terms, 'L', 1, true) then holds, next = holds and ARGV[next] == tokenOf(lease), next + 1 end
  if find(terms, 'U', 1, true) then
    holds, next = holds and not (entry and links == 'linked' and find(row[4], ARGV[next], 1, true)), next + 1
  end
  local hasTags = next < last
  if hasTags and not mark then row[6] = 0 else findList() end
  if not holds then return end
  if hasTags then
    if not marksHold(next, last) then return end
    local filled, from = '', 1
    for index = 7, #row do
      local gap = find(head, '\\0', from, true)
      filled, from = filled .. head:sub(from, gap - 1) .. row[index], gap + 1
    end
    head = filled .. head:sub(from)
  end
  if mark and entry and not find(terms, 'm', 1, true) then mark = false end
  if lease and not find(terms, 'l', 1, true) then lease = false end
  if not (entry and find(terms, 'd', 1, true)) then endsAt, staleAt = after(ARGV[at + 5]), after(ARGV[at + 4]) end
  local rest = ARGV[at + 6]
  entry = endsAt .. ' ' .. staleAt .. ' ' .. (entry and createdAt .. ' ' .. tokenOf(rest) or rest)
  save(head, ARGV[at + 3])
  if hasTags then listOnTags(next, last, version) end
  return ARGV[at]
end
function steps.remove(at, last)
  local terms = ARGV[at + 1]
  load(terms:find('B', 1, true)) findList()
  if terms:find('V', 1, true) and ARGV[at + 2] ~= (version or '') then return end
  if entry then mark = false end
  entry, lease = false, false
  save()
  for index = at + 4, version and last or 0 do
    table.insert(tagAt(index).removed, version .. ' ' .. ARGV[at + 3])
  end
  return ARGV[at]
end
function steps.revoke(at)
  load() findList()
  if not list then row[6] = SPLIT + WATCHED end
  mark = false
  save()
  return ARGV[at]
end
function steps.release(at)
  load() findList()
  if tokenOf(lease) ~= ARGV[at + 1] then return end
  lease = false
  save()
  return ARGV[at]
end
function steps.lease(at, last)
  local terms, token = ARGV[at], ARGV[at + 1]
  local isRead = terms:find('E', 1, true)
  load(isRead)
  if isRead then row[6] = 0 else findList() end
  if isRead and row[5] and #row[5] > (tonumber(terms:sub(2)) or math.huge) then row[5] = #row[5] end
  if isRead and entry then return end
  if (lease or terms:find('R', 1, true)) and tokenOf(lease) ~= token then return end
  local hasTags = last > at + 2
  if hasTags and not marksHold(at + 3, last) then return end
  lease = after(ARGV[at + 2]) .. ' ' .. token
  save()
  if hasTags then listOnTags(at + 3, last) end
end
function steps.watch(at)
  local span = ARGV[at + 1]
  load() findList()
  if list then call('ZADD', list, after(span), ARGV[at]) prune(list) expireList(list) end
  if not mark or endOf(mark) < now + span then mark = after(span) .. ' ' .. (tokenOf(mark) or ARGV[at + 2]) end
  save()
end
function steps.unwatch(at)
  load() findList()
  if list and row[6] == WATCHED then call('ZREM', list, ARGV[at]) end
  -- In a migration, Redis refuses even to look at a list that has just been emptied.
  local isKnown, last = pcall(expireList, list)
  if list and isKnown and not entry and last <= now then mark = false end
  save()
end
local announced = {put = true, remove = true, revoke = true, release = true}`;

export const APPLIED = 1;
export const WATCHED = 2;
export const SPLIT = 4;
export const FAILED = 8;

/** Replies with the time and then, for each command, the cell's row, flags and any tag versions. */
export const CHANGE = script(`${CLOCK}
local APPLIED, WATCHED, SPLIT, FAILED = ${APPLIED}, ${WATCHED}, ${SPLIT}, ${FAILED}
${HELPERS}${EXPIRE_LIST}${CELL}${TAGS}${STEPS}
local channel = ARGV[1]
-- A script is not rolled back, so a change that could not be announced must not begin.
local mayPublish = not redis.acl_check_cmd or redis.acl_check_cmd('PUBLISH', channel, '')
local function apply(kind, at, last)
  if announced[kind] and not mayPublish then error({err = 'NOPERM this user may not publish to ' .. channel}) end
  local notice = steps[kind](at, last)
  if notice then call('PUBLISH', channel, (version and '1' or '0') .. notice) end
end
local reply, at = {time[1] * 1000000 + time[2]}, 2
while ARGV[at] do
  local last = at + 2 + ARGV[at + 2]
  cell, row = KEYS[tonumber(ARGV[at + 1])], {false, false, false, false, false}
  local isDone, problem = pcall(apply, ARGV[at], at + 3, last)
  if not isDone then row[6], row[7] = FAILED, type(problem) == 'table' and problem.err or tostring(problem) end
  reply[#reply + 1], at = row, last + 1
end
for _, tag in pairs(tags) do pcall(saveList, tag) end
return reply`);

/**
 * Adds a watcher for a duration, or removes it if none is given. Used during a slot migration, when
 * the reverse index may be on a different master from its cell.
 */
export const CHANGE_LIST = script(`${CLOCK}${HELPERS}${EXPIRE_LIST}
if ARGV[2] then call('ZADD', KEYS[1], after(ARGV[2]), ARGV[1]) else call('ZREM', KEYS[1], ARGV[1]) end
pcall(expireList, KEYS[1])`);
