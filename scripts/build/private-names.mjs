// Bundlers shorten variables but not properties, so the build does that for the private ones.
import { readdirSync, readFileSync } from 'node:fs';
import { relative } from 'node:path';
import ts from 'typescript';

/** What `import { RunCache }` brings in, and declares no type that is stored, sent or shared. */
const CORE =
  /^src\/(cache|entries|events|eviction|sources|structures|time|middleware\/(chain|pipeline)|snapshots\/(storage|auto-save|format)|encoding\/key-of)\b/;
/** The add-ons' files of which the same holds. */
const ADD_ONS = /^src\/(stores\/tier\/(?!records\/(stored-entry|notice))|tabs\/patterns)/;

/** Its instances are handed to users, so what it hides stays hidden. */
const EXPOSED = /^src\/cache\/source-context/;

/** The owners of a property that no class declares, and of one that may be sought on any object. */
const [PLAIN, ANYWHERE] = [Symbol(), Symbol()];
const LETTERS = [...'etsinrhaolcudfpmgybvwkxjqzETSINRHAOLCUDFPMGYBVWKXJQZ$_'];

/**
 * A short name for each property that only the package's own classes and private types have.
 * A name is kept if the API has it, if it is looked up as text, or if any use of it is not
 * known to be private.
 * @returns {Record<string, string>}
 */
export function shortenPrivateNames(entryPoints) {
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

  // The commonest get the shortest. Those that the core does not have stay readable.
  const names = [...uses.keys()].filter((name) => uses.get(name) > 0 && !kept.has(name));
  names.sort((a, b) => uses.get(b) - uses.get(a));
  const pairs = LETTERS.flatMap((second) => LETTERS.map((first) => first + second));
  const free = [...LETTERS, ...pairs].filter((short) => !uses.has(short) && !kept.has(short));
  return assign(names, free, owners);
}

/** Turns a core file's `#private` names into ordinary ones, which can then be shortened. */
export function unhash(code, file) {
  const path = relative('.', file).replaceAll('\\', '/');
  if (!losesHashes(path)) return code;
  return code.replace(/(?<=\.|^ +(?:async |get )?)#\w+/gm, (name) => withoutHash(name, path));
}

const losesHashes = (path) => CORE.test(path) && !EXPOSED.test(path);
const withoutHash = (name, path) => `${name.slice(1)}_${path.replace(/\W/g, '_')}`;

/** Members of unrelated classes share a short name, as `#private` ones do. */
function assign(names, free, owners) {
  const taken = new Map(free.map((short) => [short, new Set()]));
  const pick = (name) => {
    const own = owners.get(name);
    const fits = (others) =>
      others.size === 0 ||
      (!own.has(ANYWHERE) && ![ANYWHERE, ...own].some((one) => others.has(one)));
    const short = free.find((one) => fits(taken.get(one)));
    for (const owner of own) taken.get(short).add(owner);
    return [name, short];
  };
  return Object.fromEntries(names.map(pick));
}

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
