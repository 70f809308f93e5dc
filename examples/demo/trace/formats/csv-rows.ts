import type { Line } from '../lines';

/** A damaged row has no fields. */
export interface Row {
  number: number;
  fields: string[];
}

// A quote that stays open for longer than this is taken for damage.
const MAX_ROW_LINES = 100;
const QUOTED_FIELD = / *"([^"]*(?:""[^"]*)*)("\s*?(?=[,;\t|]|$)|$)/y;
const OPENING_QUOTE = / *"/y;

function split(text: string, delimiter: string): string[] | 'unfinished' {
  const fields: string[] = [];
  for (let start = 0, end; start <= text.length; start = end + 1) {
    OPENING_QUOTE.lastIndex = QUOTED_FIELD.lastIndex = start;
    if (OPENING_QUOTE.test(text)) {
      const [, value, closingQuote] = QUOTED_FIELD.exec(text) ?? [];
      if (value === undefined) return [];
      if (!closingQuote) return 'unfinished';
      end = QUOTED_FIELD.lastIndex;
      if (end < text.length && text[end] !== delimiter) return [];
      fields.push(value.replaceAll('""', '"').trim());
    } else {
      end = text.indexOf(delimiter, start);
      if (end < 0) end = text.length;
      fields.push(text.slice(start, end).trim());
    }
  }
  return fields;
}

/** Splits batches of lines into rows. A quoted field may run over lines, and over batches. */
export function createRowReader(delimiter: string) {
  let waiting: Line[] = [];

  return (batch: Line[], isLast: boolean): Row[] => {
    const lines = [...waiting, ...batch];
    const rows: Row[] = [];
    let start = 0;
    for (let first; (first = lines[start]);) {
      let { text } = first;
      let fields = split(text, delimiter);
      let end = start + 1;
      while (fields === 'unfinished' && end < Math.min(lines.length, start + MAX_ROW_LINES)) {
        text += `\n${lines[end++]?.text}`;
        fields = split(text, delimiter);
      }
      if (fields === 'unfinished' && end === lines.length && !isLast) break;
      if (fields === 'unfinished') fields = [];
      rows.push({ number: first.number, fields });
      // A stray quote costs its own line, not the lines after it.
      start = fields.length > 0 ? end : start + 1;
    }
    waiting = lines.slice(start);
    return rows;
  };
}
