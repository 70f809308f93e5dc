import fc from 'fast-check';
import picomatch from 'picomatch/posix.js';
import { RunCacheError } from 'runcache-ts';
import { glob } from 'runcache-ts';
import { runs } from '../support/run-length';

const seeded = { seed: 20_240_607, numRuns: runs(1000) };

const examples: [text: string, matches: string[], misses: string[]][] = [
  ['user:{1,2}:*', ['user:1:', 'user:2:a/b'], ['user:3:a', 'a-user:1:']],
  ['*', ['.', '..', '.a', 'a/../b', '/', '\n', '\u2028'], []],
  ['a?c', ['a/c', 'a.c', 'a\nc', 'a😀c', 'a\ud83dc'], ['ac', 'abbc', 'abc\n']],
  ['a/*', ['a/', 'a/.', 'a/..', 'a/b/c'], ['a']],
  ['a/**/b', ['a//b', 'a/.x/y/b'], ['a/b']],
  ['./a', ['./a'], ['a']],
  ['a/', ['a/'], ['a']],
  ['*a', ['a'], ['a/']],
  ['@(a).*', ['a.', 'a..', 'a./'], ['a']],
  ['{../a,b.*}', ['../a', 'b.'], ['a', 'bx']],
  ['[a-c]', ['b'], ['d', 'b/']],
  ['[ab]', ['a'], ['[ab]']],
  ['[!a]', ['b', '/', '\n', '😀'], ['a']],
  ['[^a/]', ['b'], ['a', '/']],
  ['[+-9]', ['.', '/'], ['a']],
  ['[.-9]', ['.', '/', '9'], ['-']],
  ['[]😀-😎]', [']', '😁'], ['a', '\ud83d']],
  ['[[:digit:]][![:alpha:]]', ['1/'], ['1a', 'a1']],
  ['[[:punct:]]', ['/', '.', ']'], ['a']],
  ['id:[0-9]+', ['id:42'], ['id:', 'id:4+']],
  ['{1..20}', ['1', '9', '20'], ['0', '01', '21']],
  ['{08..11}', ['08', '11'], ['8', '12']],
  ['{1..1000000000}', ['123456789'], ['1000000001']],
  ['{e..a}', ['c'], ['f']],
  ['{a,{b,c}d,}x', ['ax', 'cdx', 'x'], ['bx']],
  ['tel:{+1,+44}*', ['tel:+44 20'], ['tel:44']],
  ['!user:*', ['post:1', '\n'], ['user:', 'user:a/\n']],
  ['!!a', ['a'], ['b']],
  ['a:!(b|c)', ['a:', 'a:bb', 'a:d/e'], ['a:b', 'a:c']],
  ['!(*.d).ts', ['a.ts', 'a.d.b.ts', 'a/b.ts'], ['a.d.ts', 'a/b.d.ts']],
  ['+(a|aa)b', ['ab', 'aaab'], ['b', '+(a|aa)b']],
  ['?(a)*(b)@(c|d)', ['c', 'abbd'], ['aac']],
  ['\\*\\?\\[\\{1..2\\}\\a', ['*?[{1..2}a'], ['a?[{1..2}a']],
  ['\\d\\W', ['1-'], ['dW']],
  ['a\\\\\\\\', ['a\\\\'], ['a\\']],
  ['a\\', ['a\\'], ['a']],
  ['{"id":*}', ['{"id":1}'], ['{id:1}']],
  ['^a$\0\ue000', ['^a$\0\ue000'], ['a', '^a$\ue000']],
];

function refusal(text) {
  try {
    glob(text);
  } catch (error) {
    return error as RunCacheError;
  }
  return undefined;
}

describe('glob', () => {
  it.each(examples)('%j', (text, matches, misses) => {
    const pattern = glob(text);
    expect(pattern).toMatchObject({ kind: 'glob', text });
    expect([...matches, ...misses].filter((key) => pattern.test(key))).toEqual(matches);
  });

  it.each([
    ['user:*', 'user:'],
    ['./a.b/\\*?', './a.b/*'],
    ['{user:1,user:2}:*', 'user:'],
    ['id:{100..199}', 'id:1'],
    ['a@(b)+(c)d', 'abc'],
    ['a?(b)c', 'a'],
    ['ab|c', ''],
    ['!user:*', ''],
  ])('gives %j the prefix %j', (text, prefix) => {
    expect(glob(text).prefix).toBe(prefix);
  });
});

describe('refusals', () => {
  it.each([
    ['', 'a non-empty string'],
    [undefined, 'a non-empty string'],
    [/a/, 'a non-empty string'],
    ['a[b', 'Missing closing: "]"'],
    ['{a,b', 'Missing closing: "}"'],
    ['a)', 'Missing opening: "("'],
    ['[][:alpha:', 'Missing closing: "]"'],
    ['[z-a]', 'out of order'],
    ['{1..9..2}', 'no step'],
    ['{-1..1}', 'no negative number'],
    ['(?<=a)b', 'Lookbehinds'],
  ])('refuses %p', (text, reason) => {
    expect(refusal(text)).toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining(reason),
    });
  });

  it('takes 1,024 characters and no more', () => {
    expect(glob('?'.repeat(1024)).test('a'.repeat(1024))).toBe(true);
    expect(refusal('a'.repeat(1025))?.code).toBe('LIMIT_EXCEEDED');
  });

  it('refuses a range that expands too far', () => {
    expect(refusal(`{1..${'8'.repeat(1000)}}`)?.code).toBe('LIMIT_EXCEEDED');
  });
});

describe('globs that make a RegExp backtrack', () => {
  const run = 'a'.repeat(99_999);

  it.each([
    ['stars', '*a*a*a*a*a*b'],
    ['the most stars', `${'*a'.repeat(511)}*b`],
    ['overlapping choices', '+(a|aa)b'],
    ['nested loops', `${'+('.repeat(340)}a${')'.repeat(340)}b`],
    ['nested negations', `${'!('.repeat(340)}a${')'.repeat(340)}b`],
    ['many braces', `${'{a,a}'.repeat(200)}*b`],
  ])('finishes on %s', (_, text) => {
    const pattern = glob(text);
    expect([pattern.test(`${run}b`), pattern.test(`${run}c`)]).toEqual([true, false]);
  });

  it('stays right after meeting more states than it remembers', () => {
    const pattern = glob(`${'?'.repeat(20)}a*`);
    const key = fc.string({ unit: fc.constantFrom('a', 'b'), minLength: 200, maxLength: 200 });
    fc.assert(
      fc.property(key, (key) => pattern.test(key) === (key[20] === 'a')),
      { ...seeded, numRuns: runs(200) },
    );
  });
});

describe('properties', () => {
  const { text } = fc.letrec<{ text: string; part: string }>((tie) => ({
    text: fc.array(tie('part'), { minLength: 1, maxLength: 3 }).map((parts) => parts.join('')),
    part: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom('a', 'b', 'ab', ':', '1', '\\*', '{1..3}', '{a..b}'),
      fc.constantFrom('*', '?', '[a-b]', '[!a]', '[^b]', '[[:digit:]]'),
      fc.tuple(tie('text'), tie('text')).map(([a, b]) => `{${a},${b}}`),
      fc
        .tuple(fc.constantFrom(...'?*+@!'), tie('text'), tie('text'))
        .map(([sign, a, b]) => `:${sign}(${a}|${b})`),
    ),
  }));
  const keys = fc.array(
    fc.string({ unit: fc.constantFrom(...'aab:1*'), minLength: 1, maxLength: 6 }),
    {
      minLength: 40,
      maxLength: 40,
    },
  );

  it('agrees with picomatch where path rules do not matter, and its prefix is sound', () => {
    const options = { posix: true, noglobstar: true, maxExtglobRecursion: false } as const;
    let matched = 0;
    fc.assert(
      fc.property(fc.constantFrom('', '', '!'), text, keys, (sign, text, keys) => {
        const pattern = glob(sign + text);
        const regExp = picomatch.makeRe(sign + text, { ...options, fastpaths: false });
        const expected = keys.filter((key) => regExp.test(key));
        expect(keys.filter((key) => pattern.test(key))).toEqual(expected);
        expect(expected.filter((key) => !key.startsWith(pattern.prefix))).toEqual([]);
        if (sign === '') matched += expected.length;
      }),
      seeded,
    );
    expect(matched).toBeGreaterThan(seeded.numRuns / 2);
  });

  it('matches exactly the numbers in a range', () => {
    const numbers = Array.from({ length: 1300 }, (_, number) => number);
    fc.assert(
      fc.property(fc.nat(1200), fc.nat(1200), (from, to) => {
        const pattern = glob(`{${from}..${to}}`);
        expect(numbers.filter((number) => pattern.test(String(number)))).toEqual(
          numbers.slice(Math.min(from, to), Math.max(from, to) + 1),
        );
      }),
      { ...seeded, numRuns: runs(100) },
    );
  });

  it('takes any escaped text literally', () => {
    fc.assert(
      fc.property(
        fc.string({
          unit: fc.oneof(fc.string({ unit: 'binary', maxLength: 1 }), fc.string()),
          minLength: 1,
        }),
        (text) => {
          const key = `k${text}`;
          const pattern = glob(key.replace(/\W/gu, '\\$&'));
          expect([pattern.prefix, pattern.test(key), pattern.test(`${key}x`)]).toEqual([
            key,
            true,
            false,
          ]);
        },
      ),
      seeded,
    );
  });

  it('compiles or clearly refuses any run of special characters', () => {
    const unit = fc.constantFrom(...'a1*?+@!()[]{}|,.:^$-\\/"<=', '[:alpha:', '{1..12}');
    fc.assert(
      fc.property(fc.string({ unit, minLength: 1 }), (text) => {
        const error = refusal(text);
        if (error === undefined) return;
        expect(error).toBeInstanceOf(RunCacheError);
        expect(error.cause).toMatchObject({ name: 'SyntaxError' });
      }),
      seeded,
    );
  });
});
