// Bundlers shorten variables but not properties, so the build does that for the private ones.
import { readdirSync, readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { transform } from 'esbuild';
import ts from 'typescript';

/** What `import { RunCache }` brings in, and declares no type that is stored, sent or shared. */
const CORE =
  /^src\/(cache|entries|events|eviction|sources|structures|time|middleware\/(chain|pipeline)|snapshots\/(storage|auto-save|format)|encoding\/key-of)\b/;
/** The add-ons' files of which the same holds. */
const ADD_ONS =
  /^src\/(stores\/tier\/(?!records\/(stored-entry|notice))|tabs\/patterns|patterns\/glob-matcher|stores\/redis\/listener\/session)/;

/** Its instances are handed to users, so what it hides stays hidden. */
const EXPOSED = /^src\/cache\/source-context/;

/** The owners of a property that no class declares, and of one that may be sought on any object. */
const [PLAIN, ANYWHERE] = [Symbol(), Symbol()];
/**
 * The properties that only the package's own classes and private types have.
 * A name is kept if the API has it, if it is looked up as text, or if any use of it is not
 * known to be private. A name's `clashes` are those that an object may have beside it.
 */
export function findPrivateNames(entryPoints) {
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, '.');
  const program = ts.createProgram(entryPoints, options);
  const checker = program.getTypeChecker();
  const kept = new Set(['constructor', ...namesInApi()]);
  const uses = new Map();
  const owners = new Map();

  function visit(node) {
    for (const name of namesLookedUp(checker, node)) kept.add(name);
    const isHidden = ts.isPrivateIdentifier(node) && losesHashes(pathOf(node));
    const declarations = (isHidden || ts.isIdentifier(node)) && propertyDeclarations(checker, node);
    if (declarations) {
      const name = isHidden ? withoutHash(node.text, pathOf(node)) : node.text;
      if (declarations.length === 0 || !declarations.every(isPrivate)) kept.add(name);
      uses.set(name, (uses.get(name) ?? 0) + Number(CORE.test(pathOf(node))));
      const own = owners.get(name) ?? new Set();
      owners.set(name, own);
      for (const declaration of declarations) own.add(ownerOf(checker, declaration));
    }
    ts.forEachChild(node, visit);
  }
  for (const file of program.getSourceFiles()) if (pathOf(file).startsWith('src/')) visit(file);

  // The commonest come first. Those that the core does not have stay readable.
  const names = [...uses.keys()].filter((name) => uses.get(name) > 0 && !kept.has(name));
  names.sort((a, b) => uses.get(b) - uses.get(a));
  const clash = (a, b) =>
    owners.get(b).has(ANYWHERE) ||
    [...owners.get(a)].some((one) => one === ANYWHERE || owners.get(b).has(one));
  return {
    names,
    clashes: new Map(names.map((a) => [a, names.filter((b) => a !== b && clash(a, b))])),
    isTaken: (name) => uses.has(name) || kept.has(name),
  };
}

/** Marks each of the names in a file's code, for `shorten` to replace once the chunks are made. */
export async function mark(code, file, names) {
  const mangleCache = Object.fromEntries(names.map((name) => [name, `$$${name}$$`]));
  const mangleProps = new RegExp(`^(${names.join('|')})$`);
  return (await transform(unhash(code, file), { mangleProps, mangleCache })).code;
}

/** Turns a core file's `#private` names into ordinary ones, which can then be shortened. */
function unhash(code, file) {
  const path = relative('.', file).replaceAll('\\', '/');
  if (!losesHashes(path)) return code;
  return code.replace(/(?<=\.|^ +(?:async |get )?)#\w+/gm, (name) => withoutHash(name, path));
}

const losesHashes = (path) => CORE.test(path) && !EXPOSED.test(path);
const withoutHash = (name, path) => `${name.slice(1)}_${path.replace(/\W/g, '_')}`;

/** The base class of the class that declares a member. An optional one may be sought on any object. */
function ownerOf(checker, declaration) {
  if (declaration.questionToken) return ANYWHERE;
  if (!isMember(declaration)) return PLAIN;
  let type = checker.getTypeAtLocation(ts.findAncestor(declaration, ts.isClassLike));
  for (let base; (base = (type.target ?? type).getBaseTypes()?.[0]);) type = base;
  return type.symbol;
}

/** Where the property that an identifier names is declared, or `undefined` if it names none. */
function propertyDeclarations(checker, node) {
  const { parent } = node;
  const inType = (type) =>
    membersOf(type).flatMap(
      (member) => checker.getPropertyOfType(member, node.text)?.declarations ?? [],
    );

  if (ts.isPropertyAccessExpression(parent) && parent.name === node)
    return (checker.getSymbolAtLocation(node)?.declarations ?? []).filter(
      (one) => !ts.isEnumMember(one),
    );
  if (ts.isBindingElement(parent) && ts.isObjectBindingPattern(parent.parent)) {
    const isProperty = (parent.propertyName ?? parent.name) === node && !parent.dotDotDotToken;
    return isProperty ? inType(checker.getTypeAtLocation(parent.parent)) : undefined;
  }
  if (parent.name !== node || ts.isEnumMember(parent)) return undefined;
  if (ts.isObjectLiteralExpression(parent.parent)) {
    const expected = checker.getContextualType(parent.parent);
    const declared = expected ? inType(expected) : [];
    return declared.length > 0 ? declared : [parent];
  }
  return isMember(parent) || ts.isTypeElement(parent) ? [parent] : undefined;
}

/** The names that `object[name]` or `name in object` may use, as far as their type tells. */
function namesLookedUp(checker, node) {
  const isIn = ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.InKeyword;
  const name = isIn ? node.left : ts.isElementAccessExpression(node) && node.argumentExpression;
  if (!name) return [];
  const type = checker.getTypeAtLocation(name);
  return membersOf(checker.getBaseConstraintOfType(type) ?? type).map(({ value }) => value);
}

const membersOf = (type) => (type.isUnion() ? type.types : [type]);

function isMember(node) {
  return ts.isClassLike(node.parent) || ts.isParameterPropertyDeclaration(node, node.parent);
}

function isPrivate(declaration) {
  // A cast describes what comes from outside.
  if (isInCast(declaration)) return false;
  const path = pathOf(declaration);
  return (
    CORE.test(path) || ADD_ONS.test(path) || (path.startsWith('src/') && isMember(declaration))
  );
}

function isInCast(declaration) {
  return ts.findAncestor(
    declaration,
    (node) => ts.isAsExpression(node.parent ?? node) && ts.isTypeNode(node),
  );
}

function pathOf(node) {
  return relative('.', node.getSourceFile().fileName).replaceAll('\\', '/');
}

/** The members in the API report, which CI keeps up to date. */
function namesInApi() {
  const reports = readdirSync('api').map((file) => readFileSync(`api/${file}`, 'utf8'));
  return reports.join('\n').match(/(?<=(^ +|[{;] )([a-z]+ )*)\w+(?=\??[:(<])/gm);
}
