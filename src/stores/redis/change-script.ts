// One script applies a batch of commands, each as `transition` does. record.ts describes the fields,
// and change-batch.ts the arguments. Only a cell need be declared: its watchers share its slot.
import { CLOCK, script } from './script';

/** Few enough to take well under a millisecond. */
const MOST_PRUNED = 1000;

const HELPERS = `
local call, match, format = redis.call, string.match, string.format
local function endOf(field) return field and tonumber(match(field, '^%S+')) or 0 end
local function tokenOf(field) return field and match(field, ' (.*)') end
local ends = {}
local function after(span)
  local text = ends[span]
  if not text then text = format('%.3f', now + span) ends[span] = text end
  return text
end
local function expire(key, at)
  if at < 2^53 then call('PEXPIREAT', key, format('%d', math.ceil(at))) else call('PERSIST', key) end
end`;

/** Keeps a list's own key for as long as its last watcher, and returns when that ends. */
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

// The cell in hand. What has run out is false.
const CELL = `
local cell, list, row, entry, mark, lease, deadlines, createdAt, links, version
local tags = {}
local function load(withBody)
  list = cell .. ':watchers'
  if withBody then row = call('HMGET', cell, 'entry', 'mark', 'lease', 'head', 'body')
  else row = call('HMGET', cell, 'entry', 'mark', 'lease', 'head') row[5] = false end
  entry, version = row[1], nil
  if entry then
    local endsAt
    deadlines, endsAt, createdAt, links, version = match(entry, '^((%S+) %S+) (%S+) (%S+) %S+ (.*)')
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
  local endsAt = math.max(endOf(entry or mark), endOf(lease))
  if endsAt > now then
    if head then call('HSET', cell, 'entry', entry, 'head', head, 'body', body) end
    if mark and mark ~= row[2] then call('HSET', cell, 'mark', mark) end
    if lease and lease ~= row[3] then call('HSET', cell, 'lease', lease) end
    if row[1] and not entry then call('HDEL', cell, 'entry', 'head', 'body') end
    if row[2] and not mark then call('HDEL', cell, 'mark') end
    if row[3] and not lease then call('HDEL', cell, 'lease') end
    expire(cell, endsAt)
  else
    call('UNLINK', cell)
  end
  if tags[cell] then tags[cell].token = nil end
  row[6] = row[6] + APPLIED
end`;

// A tag's cell is read once for the batch, and its list is tidied once at the end.
const TAGS = `
local function tagAt(at)
  local key = KEYS[tonumber(ARGV[at])]
  local tag = tags[key]
  if not tag then tag = {key = key, list = key .. ':watchers'} tags[key] = tag end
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
-- From 'at': the name of the cell in hand, a span, a new mark, and each tag with the mark it must have.
local function marksHold(at, last)
  for index = at + 3, last, 2 do
    local token, wanted = markOf(tagAt(index)), ARGV[index + 1]
    if wanted ~= '' and token ~= wanted then return false end
    row[#row + 1] = token or ARGV[at + 2]
  end
  return true
end
local function listOnTags(at, last, new, old)
  -- Rounded up, so that a busy tag's mark is written once a second.
  local endsAt = math.ceil((now + ARGV[at + 1]) / 1000) * 1000
  local score = endsAt < 2^53 and format('%d', endsAt) or 'inf'
  local watcher, replaced = new .. ' ' .. ARGV[at], old and old .. ' ' .. ARGV[at]
  for index = at + 3, last, 2 do
    local tag = tagAt(index)
    if not markOf(tag) or tag.endsAt < endsAt then
      tag.token, tag.endsAt = tag.token or ARGV[at + 2], endsAt
      call('HSET', tag.key, 'mark', score .. ' ' .. tag.token)
      expire(tag.key, endsAt)
    end
    call('ZADD', tag.list, score, watcher)
    if replaced then call('ZREM', tag.list, replaced) end
    tag.hasGrown = true
  end
end
local function tidy(tag)
  if tag.hasGrown then markOf(tag) prune(tag.list) expire(tag.list, tag.endsAt)
  elseif tag.hasShrunk and expireList(tag.list) <= now then call('UNLINK', tag.key) end
end`;

// Each takes where its arguments start and end. One that returns text has it published.
const STEPS = `
local steps = {}
function steps.put(at, last)
  local terms, head = ARGV[at + 1], ARGV[at + 2]
  local function has(term) return terms:find(term, 1, true) end
  load() findList()
  if has('V') and ARGV[at + 8] ~= (version or '') then return end
  if has('U') and entry and links == 'linked' and row[4]:find(ARGV[at + 10], 1, true) then return end
  if has('L') and ARGV[at + 9] ~= tokenOf(lease) then return end
  local hasTags = last > at + 10
  if hasTags then
    if not marksHold(at + 11, last) then return end
    local pieces, from = {}, 1
    for index = 7, #row do
      local gap = head:find('\\0', from, true)
      pieces[#pieces + 1], pieces[#pieces + 2], from = head:sub(from, gap - 1), row[index], gap + 1
    end
    head = table.concat(pieces) .. head:sub(from)
  end
  if entry and not has('m') then mark = false end
  if not has('l') then lease = false end
  if not (entry and has('d')) then deadlines = after(ARGV[at + 5]) .. ' ' .. after(ARGV[at + 4]) end
  local kind = ARGV[at + 7]
  entry = deadlines .. ' ' .. (entry and createdAt or ARGV[at + 6]) .. ' ' .. kind
  save(head, ARGV[at + 3])
  if hasTags then listOnTags(at + 11, last, match(kind, '^%S+ %S+ (.*)'), links == 'linked' and version) end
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
    local tag = tagAt(index)
    call('ZREM', tag.list, version .. ' ' .. ARGV[at + 3])
    tag.hasShrunk = true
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
  if isRead and entry then return end
  if (lease or terms:find('R', 1, true)) and tokenOf(lease) ~= token then return end
  local hasTags = last > at + 2
  if hasTags and not marksHold(at + 3, last) then return end
  lease = after(ARGV[at + 2]) .. ' ' .. token
  save()
  if hasTags then listOnTags(at + 3, last, token) end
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

/** The reply is the time, and for each command the cell's row, with flags and then any tags' marks. */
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
local reply, at = {time[1] .. format('%06d', time[2])}, 2
while ARGV[at] do
  local last = at + 2 + ARGV[at + 2]
  cell, row = KEYS[tonumber(ARGV[at + 1])], {false, false, false, false, false}
  local isDone, problem = pcall(apply, ARGV[at], at + 3, last)
  if not isDone then row[6], row[7] = FAILED, type(problem) == 'table' and problem.err or tostring(problem) end
  reply[#reply + 1], at = row, last + 1
end
for _, tag in pairs(tags) do pcall(tidy, tag) end
return reply`);

/** Adds a watcher for a span, or with no span removes it, on whichever master has the list. */
export const CHANGE_LIST = script(`${CLOCK}${HELPERS}${EXPIRE_LIST}
if ARGV[2] then call('ZADD', KEYS[1], after(ARGV[2]), ARGV[1]) else call('ZREM', KEYS[1], ARGV[1]) end
pcall(expireList, KEYS[1])`);
