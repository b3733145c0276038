// Edits the config file, keeping the user's comments and formatting.
import {
  type Document,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Node,
  Scalar,
  type ToStringOptions,
  visit,
  YAMLMap,
} from 'yaml';
import { editTextFile } from '../base/edit-file.ts';
import { IrisError } from '../base/errors.ts';
import { formatMegabytes, LIMITS } from '../base/limits.ts';
import type { Paths } from '../base/paths.ts';
import { checkConfig } from './check.ts';
import { NULL_SCALAR, parseYaml, toPlainValues } from './document.ts';
import { invalidConfigError, readVariables, requireValidValues } from './load.ts';
import { type KeyPath, valueAt } from './shape.ts';
import { splitList } from './values.ts';

export const STARTER_CONFIG = `# Iris's configuration. Check it with \`iris config validate\`.
settings:
  hotReloadConfig: true # edits to this file apply at once

# A team is a project whose agent can be asked. Add one with \`iris add-team <name> <path>\`.
teams:
`;

export type NewValue = string | NewValue[] | { [key: string]: NewValue };

/** Changes parts of a YAML document, and leaves the rest as it was written. */
export class ConfigEditor {
  readonly #document: Document;

  constructor(document: Document) {
    this.#document = document;
  }

  keys(path: KeyPath): string[] {
    const node = this.#document.getIn(path, true);
    return isMap(node) ? node.items.map((pair) => String(pair.key)) : [];
  }

  set(path: KeyPath, value: NewValue): void {
    for (let depth = 0; depth < path.length; depth++) this.#ensureSection(path.slice(0, depth));
    const old = this.#document.getIn(path, true);
    const node = this.#createNode(value);
    if (isNode(old) && !isAlias(old)) {
      Object.assign(node, { comment: old.comment, commentBefore: old.commentBefore, anchor: old.anchor });
    }
    this.#document.setIn(path, node);
  }

  remove(path: KeyPath): void {
    if (!this.#document.hasIn(path)) return;
    const parent = this.#document.getIn(path.slice(0, -1), true);
    this.#document.deleteIn(path);
    // An empty section would be written as `{}`, under which nobody can indent a new entry.
    if (isMap(parent) && parent.items.length === 0 && path.length > 1) {
      const empty = Object.assign(new Scalar(''), { type: Scalar.PLAIN, source: '' });
      empty.comment = [parent.commentBefore, parent.comment].filter(Boolean).join('\n') || undefined;
      this.#document.setIn(path.slice(0, -1), empty);
    }
  }

  /**
   * Returns a list's items, whether it is written as a sequence, as comma-separated text, or through an alias or a
   * merge.
   */
  #readItems(path: KeyPath): NewValue[] {
    const value = valueAt(toPlainValues(this.#document), path);
    if (Array.isArray(value)) return value.filter((item) => item !== null);
    return typeof value === 'string' ? splitList(value) : [];
  }

  items(path: KeyPath): string[] {
    return this.#readItems(path).filter((item) => typeof item === 'string');
  }

  addItems(path: KeyPath, items: NewValue[]): void {
    const node = this.#document.getIn(path, true);
    if (isSeq(node)) {
      node.items.push(...items.map((item) => this.#createNode(item)));
    } else if (items.length > 0) {
      this.set(path, [...this.#readItems(path), ...items]);
    }
  }

  removeItems(path: KeyPath, shouldRemove: (item: string) => boolean): void {
    const node = this.#document.getIn(path, true);
    if (isSeq(node)) node.items = node.items.filter((item) => !(isScalar(item) && shouldRemove(String(item.value))));
    // A list that is not a plain sequence, such as comma-separated text or an alias, is replaced as a whole.
    const remaining = this.items(path);
    const kept = remaining.filter((item) => !shouldRemove(item));
    if (kept.length < remaining.length) this.set(path, kept);
  }

  /** Puts a section's entries in this order, each with its comments. */
  sort(path: KeyPath, order: string[]): void {
    const section = this.#document.getIn(path, true);
    if (!isMap(section)) return;
    const [first] = section.items;
    const sorted = section.items.toSorted((a, b) => order.indexOf(String(a.key)) - order.indexOf(String(b.key)));
    const oldFirstKey = first?.key;
    const newFirstKey = sorted[0]?.key;
    if (oldFirstKey !== newFirstKey && isNode(oldFirstKey) && isNode(newFirstKey)) {
      // The parser attaches the comment above the first entry to the section, so move it to that entry.
      oldFirstKey.commentBefore =
        [section.commentBefore, oldFirstKey.commentBefore].filter(Boolean).join('\n') || undefined;
      section.commentBefore = undefined;
      [oldFirstKey.spaceBefore, newFirstKey.spaceBefore] = [newFirstKey.spaceBefore, oldFirstKey.spaceBefore];
    }
    section.items = sorted;
    visit(section, {
      Alias: (_, alias) => {
        if (alias.resolve(this.#document)) return;
        const message = `In this order, *${alias.source} would come before its anchor.`;
        throw new IrisError('invalid_input', message, `Keep the team with &${alias.source} above those that use it.`);
      },
    });
  }

  #createNode(value: NewValue): Node {
    const node = this.#document.createNode(value, { aliasDuplicateObjects: false });
    visit(node, {
      Seq(_, list) {
        list.flow = list.items.every(isScalar);
      },
      Scalar(_, scalar) {
        if (NULL_SCALAR.test(String(scalar.value))) scalar.type = Scalar.QUOTE_DOUBLE;
      },
    });
    return node;
  }

  /** Makes sure that there is a section at `path` to write into. */
  #ensureSection(path: KeyPath): void {
    const node = this.#document.getIn(path, true);
    if (isCollection(node)) {
      if (node.items.length === 0) node.flow = false;
      return;
    }
    const section = new YAMLMap(this.#document.schema);
    // A change through an alias would also change the anchored node, so the alias becomes a merge key.
    if (isAlias(node)) {
      section.add(this.#document.createPair('<<', node));
    } else if (isScalar(node)) {
      section.commentBefore = [node.commentBefore, node.comment].filter(Boolean).join('\n');
    }
    if (path.length === 0) {
      this.#document.contents = section;
    } else {
      this.#document.setIn(path, section);
    }
  }
}

/** Detects the file's indentation and bracket padding, so that an edit keeps them. */
function detectStyle(text: string): ToStringOptions {
  return {
    indent: /^( +)[^\s#-]/m.exec(text)?.[1]?.length ?? 2,
    lineWidth: 0,
    flowCollectionPadding: /[[{] [^\s#]/.test(text),
  };
}

/**
 * Edits the config under a lock, and returns what `change` returns. The file is written only if the result is valid.
 */
export async function editConfig<T>(paths: Paths, change: (editor: ConfigEditor) => T): Promise<T> {
  let result: T | undefined;
  await editTextFile(paths.config, LIMITS.configBytes, (existing) => {
    const before = existing ?? STARTER_CONFIG;
    const { document, problems } = parseYaml(before);
    if (problems.length > 0) throw invalidConfigError(paths.config, problems);
    const style = detectStyle(before);
    const untouched = document.toString(style);
    result = change(new ConfigEditor(document));
    const edited = document.toString(style);
    const after = edited === untouched ? before : edited;
    if (Buffer.byteLength(after) > LIMITS.configBytes) {
      const message = `This change would take ${paths.config} past its limit of ${formatMegabytes(LIMITS.configBytes)}.`;
      throw new IrisError('too_large', message, 'Use a shorter value.');
    }
    requireValidValues(paths.config, checkConfig(after, readVariables(paths)));
    return after;
  });
  return result as T;
}
