// A gcc plugin, used only while a header is precompiled. gcc would otherwise instantiate the templates that the header
// itself uses at the end of every student's compile, which takes most of its time. gcc's own headers are rarely
// installed, so the two functions are declared here; where they differ, the plugin does not load and is done without.
struct cpp_reader;
void instantiate_pending_templates(int retries);
void c_register_pragma(const char *space, const char *name, void (*handler)(cpp_reader *));

extern "C" {
int plugin_is_GPL_compatible;
int plugin_init(void *, void *) {
  c_register_pragma("wecode", "instantiate", [](cpp_reader *) { instantiate_pending_templates(0); });
  return 0;
}
}
