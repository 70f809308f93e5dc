// A RegExp can backtrack for hours on `*a*a*a*a*a*b`. This matcher reads each character once, from
// the key's end to its start, so that a lookahead's answer is known by the time it is needed.
import type { Tree } from './glob-tree';

/** What is known at one position in a key. */
interface State {
  /** A flag for each character of the glob: does what follows it match the rest of the key? */
  readonly marks: string;
  readonly matches: boolean;
  /** Memoized transitions: for each code point, the state one position earlier in the key. */
  readonly before: Map<number, State>;
}

/** The flags being read and written during one step. */
interface Marks {
  previous: string;
  readonly next: number[];
}

/** A part of the glob, as it stands at the current position. */
interface Part {
  /** How the part can match here, as `TAKES` and `SKIPS` bits. `char` is `''` at the end. */
  read(char: string): number;
  /** Tells the part whether the rest of the glob matches from here, so it can set its flags. */
  mark(followed: boolean): void;
}

/** The part can take the character here, and the rest of the key then matches. */
const TAKES = 1;
/** The part can match here without taking a character. */
const SKIPS = 2;

const MAX_REMEMBERED_STEPS = 4096;

export function createMatcher(tree: Tree): (key: string) => boolean {
  const marks: Marks = { previous: '', next: [] };
  const root = partOf(tree, marks);
  const states = new Map<string, State>();
  let rememberedSteps = 0;

  function stateAt(char: string, previous: string): State {
    marks.previous = previous;
    const matches = root.read(char) !== 0;
    root.mark(true);
    const flags = String.fromCharCode(...marks.next, Number(matches));
    let state = states.get(flags);
    if (!state) states.set(flags, (state = { marks: flags, matches, before: new Map() }));
    return state;
  }

  const atEnd = stateAt('', '');

  function step(from: State, codePoint: number): State {
    if (++rememberedSteps > MAX_REMEMBERED_STEPS) {
      states.clear();
      atEnd.before.clear();
      rememberedSteps = 0;
    }
    const state = stateAt(String.fromCodePoint(codePoint), from.marks);
    from.before.set(codePoint, state);
    return state;
  }

  return (key) => {
    let state = atEnd;
    for (let index = key.length - 1; index >= 0; index--) {
      const endsSurrogatePair = index > 0 && key.codePointAt(index - 1)! > 0xffff;
      const codePoint = key.codePointAt(endsSurrogatePair ? --index : index)!;
      state = state.before.get(codePoint) ?? step(state, codePoint);
    }
    return state.matches;
  };
}

function partOf(tree: Tree, marks: Marks): Part {
  switch (tree.type) {
    case 'char': {
      const { accepts } = tree;
      const index = marks.next.push(0) - 1;
      return {
        read: (char) => (marks.previous.charCodeAt(index) === 1 && accepts(char) ? TAKES : 0),
        mark: (followed) => (marks.next[index] = followed ? 1 : 0),
      };
    }
    case 'sequence':
      return sequenceOf(tree.items.map((item) => partOf(item, marks)));
    case 'choice': {
      const parts = tree.items.map((item) => partOf(item, marks));
      return {
        read: (char) => parts.reduce((ways, part) => ways | part.read(char), 0),
        mark: (followed) => parts.forEach((part) => part.mark(followed)),
      };
    }
    case 'repeat': {
      const body = partOf(tree.body, marks);
      let ways = 0;
      return {
        read: (char) => (ways = body.read(char)) | (tree.optional ? SKIPS : 0),
        mark: (followed) => body.mark(followed || (tree.loops && (ways & TAKES) !== 0)),
      };
    }
    case 'lookahead': {
      const body = partOf(tree.body, marks);
      return {
        read: (char) => ((body.read(char) !== 0) !== tree.negated ? SKIPS : 0),
        mark: () => body.mark(true),
      };
    }
    case 'end':
      return { read: (char) => (char === '' ? SKIPS : 0), mark() {} };
  }
}

function sequenceOf(parts: Part[]): Part {
  const ways = new Uint8Array(parts.length);
  return {
    read(char) {
      let rest = SKIPS;
      for (let index = parts.length - 1; index >= 0; index--) {
        const own = (ways[index] = parts[index]!.read(char));
        rest = (own & TAKES) | (own & SKIPS ? rest : 0);
      }
      return rest;
    },
    mark(followed) {
      for (let index = parts.length - 1; index >= 0; index--) {
        parts[index]!.mark(followed);
        followed = (ways[index]! & (followed ? TAKES | SKIPS : TAKES)) !== 0;
      }
    },
  };
}
