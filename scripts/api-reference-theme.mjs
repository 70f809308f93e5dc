// The layout of the API reference. The plugin's own gives every parameter and return type a
// heading, repeats inherited members, and leaves out the options in a union of object types.
import { ReflectionKind as Kind } from 'typedoc';
import { MarkdownTheme } from 'typedoc-plugin-markdown';
import ts from 'typescript';

/** The declarations that signatures refer to, but that users cannot import. */
export const NOT_EXPORTED = new WeakSet();

/** The syntax behind a reflection. TypeDoc's own text for a type expands aliases and drops `...`. */
export const NODES = new WeakMap();

const NOTE = '<!-- Written by `npm run docs:api` from the TSDoc in src. Edit that instead. -->';

const INTRODUCTION = `Each entry point has a page with its signatures and options. For a cache's \
methods, see [CacheView](index.md#cacheview), which namespaces also have, and \
[Cache](index.md#cache). Its settings are in [CacheConfig](index.md#cacheconfig), and an entry's \
options in [SetOptions](index.md#setoptions).`;

const VALUES = [Kind.Variable, Kind.Function, Kind.Class];

const specifierOf = ({ name }) => (name === 'index' ? 'runcache-ts' : `runcache-ts/${name}`);
const paragraphs = (...parts) => parts.flat(Infinity).filter(Boolean).join('\n\n');
const targetOf = (one) => (one.isReference() ? one.getTargetReflectionDeep() : one);

// By code unit, since a locale's order differs between machines.
const byName = (a, b) => (a.name > b.name) - (a.name < b.name);

/** A page's declarations under their headings. A type named after a constant is left to it. */
function sectionsOf(module) {
  const all = module.children.filter((one) => !one.isReference()).toSorted(byName);
  const exported = all.filter((one) => !NOT_EXPORTED.has(one));
  const values = exported.filter((one) => one.kindOf(VALUES));
  const types = exported.filter((one) => !values.some(({ name }) => name === one.name));
  return [
    { title: 'Functions, classes and constants', declarations: values },
    { title: 'Types', declarations: types },
    {
      title: 'Types that are not exported',
      declarations: all.filter((one) => NOT_EXPORTED.has(one)),
    },
  ].filter(({ declarations }) => declarations.length > 0);
}

const declarationsOf = (module) => sectionsOf(module).flatMap(({ declarations }) => declarations);

/** The address of a declaration from a page. GitHub numbers headings that differ only in case. */
function urlOf({ name, parent }, page) {
  const anchor = name.toLowerCase();
  const repeat = declarationsOf(parent)
    .filter((one) => one.name.toLowerCase() === anchor)
    .findIndex((one) => one.name === name);
  return `${parent === page ? '' : `${parent.name}.md`}#${anchor}${repeat ? `-${repeat}` : ''}`;
}

const labelOf = (one) => (one.name === 'default' ? `${targetOf(one).name} as default` : one.name);

const linksTo = (declarations, page) =>
  declarations.map((one) => `[${labelOf(one)}](${urlOf(targetOf(one), page)})`).join(', ');

const printer = ts.createPrinter({ removeComments: true });

/** A piece of the source on one line, without its comments. */
const print = (node) =>
  printer
    .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
    .replace(/\s+/g, ' ')
    .replace(/;(?= })|(?<=\[) | (?=\])/g, '');

/** A reflection's type as the source gives it, or else as it is inferred. */
function typeOf(one) {
  const node = NODES.get(one)?.type;
  return node ? print(node) : String(one.type).replaceAll('"', "'");
}

function typeParametersOf(one) {
  const nodes = NODES.get(one)?.typeParameters;
  return nodes ? `<${nodes.map(print).join(', ')}>` : '';
}

function callOf(name, signature) {
  const nodes = NODES.get(signature)?.parameters;
  const parameters = (signature.parameters ?? []).map((parameter, index) => {
    const { flags, defaultValue } = parameter;
    const node = nodes?.[index];
    const label = node && !ts.isIdentifier(node.name) ? print(node.name) : parameter.name;
    const optional = flags.isOptional || (defaultValue && !flags.isRest) ? '?' : '';
    const type = node?.type ? print(node.type) : parameter.type;
    return `${flags.isRest ? '...' : ''}${label}${optional}: ${type}`;
  });
  const call = `${name}${typeParametersOf(signature)}(${parameters.join(', ')})`;
  return signature.kindOf(Kind.ConstructorSignature) ? call : `${call}: ${typeOf(signature)}`;
}

/** The members with TSDoc of the object types that are written out in a type. */
function membersIn(type) {
  if (type?.types) return type.types.flatMap(membersIn);
  const members = type?.type === 'reflection' ? (type.declaration.children ?? []) : [];
  return members.filter((one) => one.hasComment());
}

class Page {
  constructor(context, module) {
    this.context = context;
    this.module = module;
    // A name on this page hides the same name on another.
    const modules = [...module.project.children, module];
    this.types = new Map(
      modules
        .flatMap(declarationsOf)
        .filter((one) => !one.kindOf(Kind.Function))
        .map((one) => [one.name, one]),
    );
    context.urlTo = (reflection) => urlOf(targetOf(reflection), module);
  }

  toString() {
    const sections = sectionsOf(this.module);
    const again = this.module.children.filter((one) => one.isReference()).toSorted(byName);
    const contents = sections.map(
      ({ title, declarations }) => `- **${title}:** ${linksTo(declarations, this.module)}`,
    );
    if (again.length > 0) contents.push(`- **Also exported:** ${linksTo(again, this.module)}`);
    return paragraphs(
      NOTE,
      `# ${specifierOf(this.module)}`,
      contents.join('\n'),
      sections.map(({ title, declarations }) => [
        `## ${title}`,
        declarations.map((one) => [`### ${one.name}`, this.declaration(one)]),
      ]),
    );
  }

  /** Inline code in which the package's types are links. It is HTML, as backticks allow none. */
  code(text, owner) {
    const linked = text
      .replace(/[\\`*_[\]<~]|(?<=\])\(/g, '\\$&')
      .replace(/(?<![\w'.])[A-Z]\w+\b(?!\.\w)/g, (name) => {
        const target = this.types.get(name);
        return target && target !== owner ? linksTo([target], this.module) : name;
      });
    return `<code>${linked}</code>`;
  }

  comment({ comment }) {
    return comment ? this.context.partials.comment(comment).trim() : '';
  }

  declaration(one) {
    const name = one.name + typeParametersOf(one);
    if (one.kindOf(Kind.Function))
      return one.signatures.map((call) => [this.code(callOf(one.name, call)), this.comment(call)]);
    if (one.kindOf(Kind.Variable)) {
      const members = one.type.declaration?.children;
      if (!members) return [this.code(`const ${name}: ${typeOf(one)}`), this.comment(one)];
      return [this.comment(one), this.list(members, `${one.name}.`)];
    }
    if (one.kindOf(Kind.TypeAlias) && one.type) return this.alias(one, name);

    const keyword = `${one.flags.isAbstract ? 'abstract ' : ''}${one.kindOf(Kind.Class) ? 'class' : 'interface'}`;
    const clause = NODES.get(one).heritageClauses?.find(
      ({ token }) => token === ts.SyntaxKind.ExtendsKeyword,
    );
    const bases = clause ? ` extends ${clause.types.map(print).join(', ')}` : '';
    const members = one.children ?? [];
    const isInherited = (member) => member.inheritedFrom && !member.kindOf(Kind.Constructor);
    const inherited = members.filter(isInherited).filter(({ name }) => !name.startsWith('['));
    return [
      this.code(`${keyword} ${name}${bases}`, one),
      this.comment(one),
      this.list([...(one.signatures ?? []), ...members.filter((member) => !isInherited(member))]),
      inherited.length > 0 &&
        `Inherited: ${inherited.map(({ name }) => `\`${name}\``).join(', ')}.`,
    ];
  }

  alias(one, name) {
    const { types, elementSummaries } = one.type;
    if (!elementSummaries) {
      const heading = this.code(`type ${name} = ${typeOf(one)}`, one);
      return [heading, this.comment(one), this.list(membersIn(one.type))];
    }
    // A union whose cases have TSDoc.
    const cases = NODES.get(one).type.types.map((node, index) => {
      const summary = this.context.helpers.getCommentParts(elementSummaries[index]);
      const members = this.list(membersIn(types[index]));
      return this.item(print(node), [summary, members].filter(Boolean).join('\n'));
    });
    return [this.code(`type ${name}`, one), this.comment(one), 'One of:', cases.join('\n')];
  }

  list(members, prefix = '') {
    return members.flatMap((member) => this.member(member, prefix)).join('\n');
  }

  /** A list item for each of a member's signatures, and for each member of its own. */
  member(member, prefix) {
    if (member.isSignature()) {
      // A call signature with no TSDoc of its own is given that of its interface.
      const comment = this.comment(member);
      return this.item(callOf('', member), comment !== this.comment(member.parent) && comment);
    }
    const { flags, getSignature, parent } = member;
    const own = NODES.get(member)?.name?.getText() ?? member.name;
    const name = `${flags.isStatic ? 'static ' : ''}${prefix}${own}${flags.isOptional ? '?' : ''}`;
    const comment = this.comment(getSignature ?? member) || this.comment(member);
    const signatures = member.signatures ?? member.type?.declaration?.signatures;
    if (signatures) {
      const callee = member.kindOf(Kind.Constructor) ? `new ${parent.name}` : name;
      return signatures.map((one) =>
        this.item(callOf(callee, one), this.comment(one) || comment, parent),
      );
    }
    const readonly = flags.isReadonly && !prefix ? 'readonly ' : '';
    return [
      this.item(`${readonly}${name}: ${typeOf(getSignature ?? member)}`, comment, parent),
      ...membersIn(member.type).flatMap((one) => this.member(one, `${prefix}${member.name}.`)),
    ];
  }

  item(signature, comment, owner) {
    return `- ${this.code(signature, owner)}${comment ? `<br>\n${comment}` : ''}`.replace(
      /\n(?=.)/g,
      '\n  ',
    );
  }
}

function indexOf({ children }) {
  const modules = children.map((module) => {
    const [{ declarations }] = sectionsOf(module);
    return `- [${specifierOf(module)}](${module.name}.md): ${linksTo(declarations)}`;
  });
  return paragraphs(NOTE, '# API reference', INTRODUCTION, modules.join('\n'));
}

export class CompactTheme extends MarkdownTheme {
  render(page) {
    const { model } = page;
    return `${model.isProject() ? indexOf(model) : new Page(this.getRenderContext(page), model)}\n`;
  }
}
