import globals from 'globals';
import { readdirSync } from 'node:fs';
import { builtinModules } from 'node:module';
import { constants } from 'node:os';
import { join } from 'node:path';
import ts from 'typescript';
import { API_NAMES, membersOf, nodesIn, parse } from './api-report';
import { blocksIn, examplesIn, proseOf, readPage, ROOT } from './pages';

/** A name in inline code. In `cache.get()`, `get` has the owner `cache` and is called. */
interface Mention {
  name: string;
  owner?: string;
  isCalled: boolean;
}

const FILE = /^[\w.]+\.(md|json|[cm]?[jt]sx?|db|log|csv)$/;

const { dependencies, peerDependencies, devDependencies } = JSON.parse(readPage('package.json'));

/** The globals whose members are the same wherever the tests run. */
const CERTAIN = [
  'process',
  'console',
  ...Object.keys(globals.es2023).filter(
    (name) => /^[A-Z]/.test(name) && Object(globalThis[name]) === globalThis[name],
  ),
];

const FOREIGN = new Set([
  ...Object.keys({ ...globals.builtin, ...globals.nodeBuiltin, ...globals.browser }),
  ...[Object, Function, Promise, Error].flatMap(({ prototype }) =>
    Object.getOwnPropertyNames(prototype),
  ),
  ...Object.keys({ ...dependencies, ...peerDependencies, ...devDependencies }),
  ...builtinModules,
  ...Object.keys(constants.signals),
  'AsyncLocalStorage',
  'prototype',
]);

const isKeyword = (name) => !!ts.identifierToKeywordKind(ts.factory.createIdentifier(name));

/** The variables whose type the manual takes for granted. */
const TYPES = { cache: 'Cache' };

const isCallee = (node) => ts.isCallExpression(node.parent) && node.parent.expression === node;

/** The names in an expression. A bare argument, as in `get(key)`, is a placeholder and no name. */
function mentionsIn(node: ts.Node): Mention[] {
  const isCalled = isCallee(node);
  if (ts.isIdentifier(node)) return [{ name: node.text, isCalled }];
  if (ts.isAwaitExpression(node)) return mentionsIn(node.expression);
  if (ts.isPropertyAccessExpression(node)) {
    const owner = node.expression.getText();
    return [...mentionsIn(node.expression), { name: node.name.text, owner, isCalled }];
  }
  const inValue = (value) => (!value || ts.isIdentifier(value) ? [] : mentionsIn(value));
  if (ts.isCallExpression(node) || ts.isNewExpression(node))
    return [...mentionsIn(node.expression), ...(node.arguments ?? []).flatMap(inValue)];
  if (!ts.isObjectLiteralExpression(node)) return [];
  return node.properties.flatMap(({ name, initializer }) =>
    name && ts.isIdentifier(name) ? [...mentionsIn(name), ...inValue(initializer)] : [],
  );
}

/** The names in inline code that is an expression or an option with its value. */
function mentionsInSpan(span: string) {
  if (FILE.test(span)) return [];
  const code = span.replace(/…|\.\.\.(?!\w)/g, '...rest');
  const file = parse(/^\w+: /.test(code) ? `({ ${code} })` : `(${code})`);
  if (file.parseDiagnostics.length > 0 || !file.statements[0].expression?.expression) return [];
  return mentionsIn(file.statements[0].expression.expression);
}

/**
 * The names in a page's inline code that are none of these: in the API report; JavaScript's, a
 * host's or a dependency's own; in the page's blocks; among the `others`.
 */
export function unknownNames(text: string, others: Iterable<string> = []) {
  const allowed = new Set(others);
  const inBlocks = new Set(blocksIn(text).flatMap(({ code }) => code.match(/[\w$]+/g) ?? []));
  // A variable in an example is no evidence of a function: `const stats` does not excuse `stats()`.
  const calledInBlocks = new Set(
    examplesIn(text)
      .flatMap(({ code }) => nodesIn(parse(code)))
      .filter((node) => node.parent && (isCallee(node) || ts.isFunctionLike(node)))
      .map((node) => (node.name ?? node).text),
  );

  function isKnown({ name, owner, isCalled }: Mention) {
    const members = owner ? membersOf(TYPES[owner] ?? owner) : [];
    if (members.length > 0) return members.includes(name);
    if (CERTAIN.includes(owner)) return name in globalThis[owner];
    return (
      [API_NAMES, FOREIGN, allowed, isCalled ? calledInBlocks : inBlocks].some((names) =>
        names.has(name),
      ) || isKeyword(name)
    );
  }

  const spans = [...proseOf(text).matchAll(/(`+)(.+?)\1/gs)].map(([, , span]) => span.trim());
  const unknown = spans.flatMap(mentionsInSpan).filter((mention) => !isKnown(mention));
  return [...new Set(unknown.map(({ name, owner }) => (owner ? `${owner}.${name}` : name)))];
}

/** The names, and the words in strings, of a source file or a folder of them. Comments do not count. */
export function wordsInSource(path: string) {
  const files = /\.m?[jt]s$/.test(path)
    ? [path]
    : readdirSync(join(ROOT, path), { recursive: true, encoding: 'utf8' })
        .filter((name) => name.endsWith('.ts'))
        .map((name) => join(path, name));
  return files
    .flatMap((file) => nodesIn(parse(readPage(file), file)))
    .filter((node) => !ts.isSourceFile(node))
    .flatMap((node) => node.text?.match(/\w+/g) ?? []);
}

/** A migration guide without the other cache's side: the left of its tables, and what "becomes". */
export function ourSideOf(text: string) {
  return text
    .replace(/^\|.*\| Here +\|\n(\|.*\n)+/gm, (table) => table.replace(/^\|[^|]*/gm, ''))
    .replace(/(`[^`\n]+`(,|\s+and)?\s+)+(?=becomes?\b)/g, '');
}
