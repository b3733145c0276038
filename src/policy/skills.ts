// Reads a skill before it is loaded. In Claude Code a skill can run commands and inline files as it loads, add hooks
// and allow itself tools, and none of that reaches Iris as a tool call.
import { join, resolve } from 'node:path';
import type { ToolCall } from '../agents/agent.ts';
import { toolCall } from '../agents/calls.ts';
import { readTextOrEmpty, type WorkdirReader } from '../base/disk.ts';
import { isRecord, parseRecord } from '../base/json.ts';
import { expandHome, selfAndParents } from '../base/paths.ts';
import { fromAllVendors } from '../vendors/facts.ts';
import { cwdOf } from './rules.ts';

const MAX_FILE_BYTES = 2 ** 20;
const SETTINGS_FOLDERS = fromAllVendors((vendor) => vendor.activeSkillsFolder ?? []);

/** Plain names joined by colons, as in `plugin:skill`. */
const SKILL_NAME = /^\w[\w.-]*(:\w[\w.-]*)*$/;
const FRONT_MATTER = /^\s*---(.*?)\n---/s;
/** Keys that add hooks, allow tools, or start a subagent with settings of its own. The YAML is often not valid. */
const ACTIVE_KEY = /(^|\{|,)\s*["']?(hooks|allowed-?tools|context|agent)["']?\s*:/im;
/** A code block that opens with `!`, or inline code after a `!` that starts a word. */
const EMBEDDED_COMMAND = /```!(.*?)```|(?<!\S)!`([^`]+)`/gs;
/** `@path` or `@"a path"`, without a range of lines or the punctuation after it. */
const FILE_MENTION = /(?<!\S)@(?:"([^"]+)"|([^\s#]*\w))/g;

const frontMatterOf = (text: string): string => FRONT_MATTER.exec(text)?.[1] ?? '';

/** The folders of the installed plugins with this name. */
function findPluginFolders(plugin: string, reader: WorkdirReader): string[] {
  return SETTINGS_FOLDERS.flatMap((settings) => {
    const file = join(reader.home, settings, 'plugins/installed_plugins.json');
    const plugins = parseRecord(readTextOrEmpty(reader, file, MAX_FILE_BYTES))?.plugins;
    return Object.entries(isRecord(plugins) ? plugins : {})
      .flatMap(([id, installs]): unknown[] => (id.startsWith(`${plugin}@`) ? [installs].flat() : []))
      .flatMap((install) => (isRecord(install) && typeof install.installPath === 'string' ? install.installPath : []));
  });
}

/** A skill goes by its folder's name or by the name in its front matter. A command in a subfolder is `folder:name`. */
function readSkillsIn(root: string, name: string, reader: WorkdirReader): string[] {
  const read = (...path: string[]): string => readTextOrEmpty(reader, join(root, ...path), MAX_FILE_BYTES);
  const skills = reader.listTyped(join(root, 'skills')).flatMap(({ name: folder }) => {
    const text = read('skills', folder, 'SKILL.md');
    const declaredName = /^name:\s*["']?([\w.:-]+)/m.exec(frontMatterOf(text))?.[1];
    return folder === name || declaredName === name ? text : [];
  });
  return [...skills, read('commands', `${name.replaceAll(':', '/')}.md`)].filter(Boolean);
}

/** The text of every skill that the call may load. Empty when Iris finds none, as for a skill built into the agent. */
function readSkills({ input }: ToolCall, reader: WorkdirReader): string[] {
  const name = String(input.skill).trim().replace(/^\//, '');
  if (!SKILL_NAME.test(name)) return [];
  const folders = new Set([...selfAndParents(reader.realPath(reader.directory)), reader.home]);
  const roots = [...folders].flatMap((folder) => SETTINGS_FOLDERS.map((settings) => join(folder, settings)));
  const [plugin = '', ...nameInPlugin] = name.split(':');
  const pluginRoots = nameInPlugin.length > 0 ? findPluginFolders(plugin, reader) : [];
  return [
    ...roots.flatMap((root) => readSkillsIn(root, name, reader)),
    ...pluginRoots.flatMap((root) => readSkillsIn(root, nameInPlugin.join(':'), reader)),
  ];
}

const commandsIn = (text: string): string[] =>
  [...text.matchAll(EMBEDDED_COMMAND)].map(([, block, inline]) => (block ?? inline ?? '').trim());

export function isTextOnlySkill(call: ToolCall, reader: WorkdirReader): boolean {
  if (call.loadsOnlyText) return true;
  const texts = readSkills(call, reader);
  return (
    texts.length > 0 && texts.every((text) => !ACTIVE_KEY.test(frontMatterOf(text)) && commandsIn(text).length === 0)
  );
}

/** What a skill does as it loads: the commands that it runs and the files that it inlines. Empty for any other call. */
export function callsMadeBySkill(call: ToolCall, reader: WorkdirReader): ToolCall[] {
  if (call.tool !== 'Skill' || call.loadsOnlyText) return [];
  const text = readSkills(call, reader).join('\n');
  const commands = commandsIn(text).map((command) => toolCall('Bash', { command, cwd: call.input.cwd }));
  const files = [...text.matchAll(FILE_MENTION)]
    .map(([, quoted, bare]) => resolve(cwdOf(call, reader), expandHome(quoted ?? bare ?? '', reader.home)))
    .filter((file) => reader.stat(file)?.kind === 'file');
  return [...commands, ...files.map((file) => toolCall('Read', { file_path: file }))];
}
