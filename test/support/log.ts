export function recordingLogger() {
  const entries = [];
  const at = (level) => (message, fields) => entries.push({ level, message, ...fields });
  return { entries, debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}
