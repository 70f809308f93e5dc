import { useEffect, useState } from 'react';
import { RunCache } from 'runcache-ts';
import { Panel } from './panel';

const PREFIX = 'note:';

function useNotes(): [string, string][] {
  const [notes, setNotes] = useState<[string, string][]>([]);
  useEffect(() => {
    const read = () => RunCache.entries(`${PREFIX}*`).then(setNotes);
    void read();
    return RunCache.subscribe(`${PREFIX}*`, read);
  }, []);
  return notes;
}

async function addNote(form: FormData) {
  await RunCache.set({ key: PREFIX + form.get('key'), value: form.get('value') });
}

export function Notes() {
  const notes = useNotes();
  return (
    <Panel title="Your entries" hint="They reach other tabs, and outlive a reload." columns={2}>
      <form className="row" action={addNote}>
        <input name="key" placeholder="Key" aria-label="Key" maxLength={100} required />
        <input name="value" placeholder="Value" aria-label="Value" maxLength={1000} required />
        <button>Set</button>
      </form>
      <div className="scroll" style={{ height: 170 }}>
        <table>
          <tbody>
            {notes.map(([key, value]) => (
              <tr key={key}>
                <td>{key}</td>
                <td>{value}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </Panel>
  );
}
