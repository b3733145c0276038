// Builds a webhook's body in each format. An agent's text is escaped, so that it cannot mention anyone or add a link.
import { clip, printable } from '../base/text.ts';
import type { HubEvent } from './event.ts';

/** Slack accepts 3,000 characters in a section, and Discord 2,000 in a message. */
const MAX_SLACK_SECTION_CHARS = 3000;
const MAX_DISCORD_MESSAGE_CHARS = 2000;
const MAX_SUMMARY_CHARS = 300;
const MAX_JSON_STRING_CHARS = 20_000;
/** Discord's message flag that turns off link previews. */
const SUPPRESS_EMBEDS = 1 << 2;

const DISCORD_SPECIAL_CHARS = /[\\*_~`|<>[\]#@]/g;
const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };

export const escapeMarkup = (text: string): string => text.replace(/[&<>]/g, (char) => ENTITIES[char] ?? char);

/** The limit is on the escaped text, and an entity must not be cut in half. */
function toSlackText(text: string, maxChars: number): string {
  const escaped = escapeMarkup(printable(text.slice(0, maxChars + 1)));
  return clip(escaped, maxChars).replace(/&\w*…$/, '…');
}

function slackSection(text: string): object {
  return { type: 'section', text: { type: 'plain_text', text, emoji: false } };
}

function formatSlack({ summary, detail, url }: HubEvent): object {
  const text = toSlackText(summary, MAX_SUMMARY_CHARS);
  const blocks = [slackSection(text)];
  if (detail?.trim()) blocks.push(slackSection(toSlackText(detail, MAX_SLACK_SECTION_CHARS)));
  if (url) {
    const link = { type: 'mrkdwn', text: `<${url}|Open the dashboard>`, verbatim: true };
    blocks.push({ type: 'context', elements: [link] });
  }
  return { text, mrkdwn: false, unfurl_links: false, unfurl_media: false, blocks };
}

function formatDiscord({ summary, detail, url }: HubEvent): object {
  const escapedSummary = clip(printable(summary), MAX_SUMMARY_CHARS).replace(DISCORD_SPECIAL_CHARS, '\\$&');
  const header = `**${escapedSummary}**`;
  const footer = url ? `\n<${url}>` : '';
  // Nothing is rendered in a code block, and a zero-width space keeps the text from closing it.
  const escapedDetail = printable(detail?.slice(0, MAX_DISCORD_MESSAGE_CHARS) ?? '').replace(/`(?=`|$)/g, '`\u200b');
  const maxDetailChars = MAX_DISCORD_MESSAGE_CHARS - header.length - footer.length - '\n```\n\n```'.length;
  const body = escapedDetail.trim() ? `\n\`\`\`\n${clip(escapedDetail, maxDetailChars)}\n\`\`\`` : '';
  return { content: header + body + footer, allowed_mentions: { parse: [] }, flags: SUPPRESS_EMBEDS };
}

function formatJson(event: HubEvent): object {
  const truncateText = (value: unknown): unknown =>
    typeof value === 'string' ? clip(value, MAX_JSON_STRING_CHARS) : value;
  return Object.fromEntries(Object.entries(event).map(([key, value]) => [key, truncateText(value)]));
}

export const FORMATS = { slack: formatSlack, discord: formatDiscord, json: formatJson };
