// Prints an MPU-6050's readings 100 times a second, with their units in the labels.
#include <Wire.h>

const uint8_t MPU = 0x68;
void put(uint8_t address, uint8_t value) { Wire.beginTransmission(MPU); Wire.write(address); Wire.write(value); Wire.endTransmission(); }
int16_t next() { uint8_t high = Wire.read(); return high << 8 | (uint8_t)Wire.read(); }
void show(const char *label, float value, int decimals) { Serial.print(label); Serial.print(value, decimals); }

void setup() {
  Serial.begin(115200); Wire.begin(); Wire.setClock(400000);
  put(0x6B, 1); put(0x1A, 3); put(0x1B, 0x18); put(0x1C, 0x10);  // wake up, 44 Hz filter, 2000 deg/s, 8 g
}

void loop() {
  static uint32_t stamp;
  if (micros() - stamp < 10000) return;
  stamp = micros();
  Wire.beginTransmission(MPU); Wire.write(0x3B); Wire.endTransmission(false); Wire.requestFrom(MPU, (uint8_t)14);
  Serial.print("us:"); Serial.print(stamp);
  show(",ax_g:", next() / 4096.0, 3); show(",ay_g:", next() / 4096.0, 3); show(",az_g:", next() / 4096.0, 3);
  next();  // the temperature
  float gx = next() / 16.4, gy = next() / 16.4, gz = next() / 16.4;
  show(",gx_dps:", gx, 2); show(",gy_dps:", gy, 2); show(",gz_dps:", gz, 2);
  Serial.println();
}
