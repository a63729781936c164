package rostest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
)

const governanceXML = `<?xml version="1.0" encoding="UTF-8"?>
<dds><domain_access_rules><domain_rule>
  <domains><id>%d</id></domains>
  <allow_unauthenticated_participants>false</allow_unauthenticated_participants>
  <enable_join_access_control>true</enable_join_access_control>
  <discovery_protection_kind>ENCRYPT</discovery_protection_kind>
  <liveliness_protection_kind>ENCRYPT</liveliness_protection_kind>
  <rtps_protection_kind>SIGN</rtps_protection_kind>
  <topic_access_rules><topic_rule>
    <topic_expression>*</topic_expression>
    <enable_discovery_protection>true</enable_discovery_protection>
    <enable_liveliness_protection>true</enable_liveliness_protection>
    <enable_read_access_control>true</enable_read_access_control>
    <enable_write_access_control>true</enable_write_access_control>
    <metadata_protection_kind>ENCRYPT</metadata_protection_kind>
    <data_protection_kind>ENCRYPT</data_protection_kind>
  </topic_rule></topic_access_rules>
</domain_rule></domain_access_rules></dds>
`

// The permissions allow every topic but /forbidden.
const permissionsXML = `<?xml version="1.0" encoding="UTF-8"?>
<dds><permissions><grant name="%[2]s">
  <subject_name>CN=%[2]s</subject_name>
  <validity><not_before>2020-01-01T00:00:00</not_before><not_after>2099-01-01T00:00:00</not_after></validity>
  <deny_rule>
    <domains><id>%[1]d</id></domains>
    <publish><topics><topic>rt/forbidden</topic></topics></publish>
  </deny_rule>
  <allow_rule>
    <domains><id>%[1]d</id></domains>
    <publish><topics><topic>*</topic></topics></publish>
    <subscribe><topics><topic>*</topic></topics></subscribe>
  </allow_rule>
  <default>DENY</default>
</grant></permissions></dds>
`

// Keystore makes an SROS 2 keystore for a domain, with a new authority and an
// enclave /NAME for each name, and returns its path. Without openssl it skips the test.
func Keystore(t testing.TB, domain int, names ...string) string {
	t.Helper()
	if _, err := exec.LookPath("openssl"); err != nil {
		t.Skip("making a keystore needs openssl")
	}
	root := t.TempDir()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	openssl := func(dir string, args ...string) {
		t.Helper()
		cmd := exec.Command("openssl", args...)
		cmd.Dir = dir
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", cmd, err, out)
		}
	}
	request := []string{"req", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"}
	ca, caKey := filepath.Join(root, "ca.cert.pem"), filepath.Join(root, "ca.key.pem")
	openssl(root, slices.Concat(request, []string{"-x509", "-subj", "/CN=authority", "-keyout", caKey, "-out", ca})...)
	for _, name := range names {
		dir := filepath.Join(root, "enclaves", name)
		check(os.MkdirAll(dir, 0o700))
		check(os.Symlink(ca, filepath.Join(dir, "identity_ca.cert.pem")))
		check(os.Symlink(ca, filepath.Join(dir, "permissions_ca.cert.pem")))
		openssl(dir, slices.Concat(request, []string{"-subj", "/CN=" + name, "-keyout", "key.pem", "-out", "request.pem"})...)
		openssl(dir, "x509", "-req", "-in", "request.pem", "-CA", ca, "-CAkey", caKey, "-CAcreateserial", "-out", "cert.pem")
		for document, text := range map[string]string{
			"governance": fmt.Sprintf(governanceXML, domain), "permissions": fmt.Sprintf(permissionsXML, domain, name),
		} {
			check(os.WriteFile(filepath.Join(dir, document+".xml"), []byte(text), 0o600))
			openssl(dir, "smime", "-sign", "-text", "-in", document+".xml", "-signer", ca, "-inkey", caKey, "-out", document+".p7s")
		}
	}
	return root
}
