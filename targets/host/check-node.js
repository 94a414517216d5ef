// Ends the process with one line on a Node that cannot run the rest. The command and scripts/install.js import it
// first, and keep to what Node 12 can parse.
if (!process.getBuiltinModule) {
  console.error(
    `shadowhart: Node ${process.versions.node} will not do. Use Node 20.19 or a later 20, or 22.3 or later.`,
  );
  process.exit(125);
}
