# frozen_string_literal: true

# Writes the results of a native minitest or test-unit run to $BENCH_REPORT.
results = []
# Registered before the framework's own, so it runs after the tests.
main = Process.pid
at_exit do
  require 'json'
  File.write(ENV.fetch('BENCH_REPORT'), JSON.generate(results)) if Process.pid == main
end

record = lambda do |name, status, *locations|
  places = locations.compact.map { |path, _line| File.expand_path(path).delete_prefix("#{Dir.pwd}/") }
  results << { name: name, status: status, places: places }
end
home = lambda do |name|
  Object.const_source_location(name)
rescue NameError, TypeError
  nil
end

if ENV.fetch('BENCH_FRAMEWORK') == 'minitest'
  require 'minitest'
  reporter = Minitest::AbstractReporter.new
  reporter.define_singleton_method(:record) do |result|
    status = { '.' => 'passed', 'S' => 'skipped' }.fetch(result.result_code, 'failed')
    record.call("#{result.klass}##{result.name}", status, result.source_location, home.call(result.klass))
  end
  Minitest.load_plugins
  Minitest.extensions << 'bench'
  Minitest.define_singleton_method(:plugin_bench_init) { |_options| self.reporter << reporter }
else
  require 'test/unit'
  require 'test/unit/ui/testrunnermediator'
  Test::Unit::UI::TestRunnerMediator.prepend(Module.new do
    define_method(:initialize) do |*args|
      super(*args)
      labels = []
      add_listener(Test::Unit::TestResult::FAULT) { |fault| labels << fault.label }
      add_listener(Test::Unit::TestCase::FINISHED_OBJECT) do |test|
        status = (labels & %w[Omission Pending]).any? ? 'skipped' : 'passed'
        status = 'failed' if (labels & %w[Failure Error]).any?
        record.call(test.name, status, test.method(test.method_name).source_location, home.call(test.class.name))
        labels.clear
      end
    end
  end)
end
