import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { examplesIn, readPage, ROOT } from './pages';

export const parse = (code: string, file = 'code.tsx') =>
  ts.createSourceFile(file, code, ts.ScriptTarget.Latest, true);

export function nodesIn(root: ts.Node) {
  const nodes: ts.Node[] = [];
  const visit = (node: ts.Node) => {
    nodes.push(node);
    node.forEachChild(visit);
  };
  visit(root);
  return nodes;
}

const nodes = readdirSync(join(ROOT, 'api'))
  .flatMap((file) => examplesIn(readPage(`api/${file}`)))
  .flatMap(({ code }) => nodesIn(parse(code)));

const nameOf = (node) => node.name?.text;
const isMember = (node) => ts.isTypeElement(node) || ts.isClassElement(node);

/** Every name and string literal in the API report. */
export const API_NAMES = new Set(
  nodes.filter((node) => ts.isIdentifier(node) || ts.isStringLiteral(node)).map(({ text }) => text),
);

const declarationsOf = (name) =>
  nodes.filter(
    (node) =>
      nameOf(node) === name && (ts.isSourceFile(node.parent) || ts.isVariableDeclaration(node)),
  );

/** The members of a type, class or constant, with those that it inherits. None if it is unknown. */
export function membersOf(name: string): string[] {
  return declarationsOf(name).flatMap((declaration) => {
    const bases = [...(declaration.heritageClauses ?? []), declaration.type ?? []].flat();
    const inherited = bases
      .flatMap(nodesIn)
      .filter(ts.isIdentifier)
      .map(({ text }) => text);
    const own = nodesIn(declaration).filter(isMember).filter(isDirect).map(nameOf);
    return [...own, ...inherited.filter((base) => base !== name).flatMap(membersOf)];
  });
}

/** Whether a member is not merely part of another member's type. */
const isDirect = (member) => !ts.findAncestor(member.parent, isMember);
